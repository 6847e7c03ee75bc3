#pragma once

#include <optional>
#include <span>
#include <vector>

#include "daemon/station/polling/block_reader.h"
#include "daemon/station/polling/guard_watch.h"
#include "daemon/station/polling/poll_schedule.h"
#include "daemon/station/polling/presence_probes.h"
#include "daemon/station/polling/scaling_watch.h"
#include "daemon/station/reporting/reporter.h"

namespace multidrop::station {

/// A station's periodic reads: live points, scaling and settings, each at its own rate.
class Poller {
 public:
  Poller(const config::StationConfig& config, const LineSpeed& speed, const drivers::Codec& codec,
         RegisterCache& registers, Reporter& reporter, LinkHealth& link, const LateReplies& late);

  /// Fills in all but what concerns commands.
  Demand demand() const;
  /// Nothing if the work turns out to need no exchange just now. Otherwise `finish` must follow.
  std::optional<ExchangeRequest> begin(Work work, int probed_on_bus, Moment now);
  bool is_probing() const {
    return in_flight_ == InFlight::block_probe || in_flight_ == InFlight::presence_probe;
  }
  /// Returns whether the station has just failed its last chance to answer.
  bool finish(const drivers::Request& request, const Outcome& outcome, Moment now);
  bool has_failing_blocks() const { return recovery_.due() != never; }

  /// The blocks that a command should read for these points: the polls' own, where they work, since some
  /// devices answer no others. Scaling comes last.
  std::vector<drivers::Block> blocks_for(std::span<const drivers::PointId> points) const;

  /// Starts over, as with an instrument never seen. The last scaling stays on show until it is read again.
  void forget();
  /// Polls every live point once more, outside the periods.
  void poll_soon(Instant now) { schedule_.poll_soon(now); }
  /// Drops what the poll in progress has read so far.
  void restart_poll(Instant now);
  /// The scaling is read with every poll, up to the first that does so at `until` or later.
  void suspect_scaling(Instant until) {
    scaling_suspect_until_ = std::max(scaling_suspect_until_.value_or(until), until);
  }
  bool is_polling() const { return phase_ != Phase::idle; }
  /// Since when a state has been due.
  Instant poll_due() const;
  /// To be called after anything else has read into the registers.
  void watch_scaling(Instant now) { on_scaling(watch_.update(), now); }
  /// Rises whenever the scaling is seen to have changed.
  std::uint64_t scaling_changes() const { return scaling_changes_; }
  /// A command has found that the station answers, but not for this block.
  void on_silent_block(const drivers::Block& block, const Outcome& outcome, Instant now);

 private:
  enum class Phase { idle, first_scaling, live, verifying };
  enum class InFlight { block, block_probe, presence_probe, presence_read };

  Poller(const config::StationConfig& config, const LineSpeed& speed, const drivers::Codec& codec,
         RegisterCache& registers, Reporter& reporter, LinkHealth& link, const LateReplies& late,
         config::LivePlan plan);

  /// The blocks that the work reads in its present phase.
  BlockSet Poller::* set_for(Work work) const;
  Duration next_cost(Work work) const;
  Instant scaling_due(Work work) const;
  Instant ready_at(Work work, Instant due) const;
  bool is_recurring(const BlockSet* set) const { return set == &live_ && live_.is_one_block(); }
  void invalidate_failing_blocks();
  void start_pass(Work work, Instant now);
  void end_pass(Work work, Moment now);

  ExchangeRequest begin_presence_probe(int probed_on_bus, Instant now);
  void on_recovered(const BlockSet* set, Instant now);
  void on_scaling(ScalingWatch::Change change, Instant now);
  void outdate_settings(Instant now);

  // poller_poll.cpp: the phases of one poll.
  void start_poll(Instant now);
  void advance_poll(Moment now);
  void start_live();
  bool must_read_all();
  Coverage coverage() const;
  void start_verifying(Instant now);
  void verify_jumps(Instant now);
  bool needs_presence_read() const;
  void complete_poll(Moment now);

  const config::StationConfig& config_;
  const drivers::Profile& profile_;
  const LineSpeed& speed_;
  RegisterCache& registers_;
  Reporter& reporter_;
  LinkHealth& link_;

  PollSchedule schedule_;
  BlockSet live_;
  BlockSet scaling_;
  BlockSet settings_;
  ScalingWatch watch_;
  GuardWatch guards_;
  PresenceProbes presence_;
  BlockRecovery recovery_;
  BlockReader reader_;

  InFlight in_flight_ = InFlight::block;
  Work work_ = Work::poll;
  BlockSet* set_in_flight_ = nullptr;
  BlockSet::Node* node_in_flight_ = nullptr;

  Phase phase_ = Phase::idle;
  bool scaling_known_ = false;
  std::optional<Instant> scaling_suspect_until_;
  Instant verifying_since_;
  std::uint64_t scaling_changes_ = 0;
  bool live_outdated_ = false;  ///< The scaling has changed since the live blocks were read.
  int rescalings_ = 0;          ///< During this poll.
  Instant poll_began_;
  Instant poll_was_due_;
  Instant last_turn_;

  Instant scaling_read_at_;  ///< When the last full pass began.
  Instant previous_scaling_read_at_;
  bool scaling_pass_open_ = false;
  Instant next_settings_ = never;
  bool settings_recovered_ = false;     ///< During this pass, which may have gone past them.
  Phase settings_phase_ = Phase::idle;  ///< `live` while the settings themselves are read.
};

}  // namespace multidrop::station
