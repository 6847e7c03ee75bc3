#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "base/on_demand.h"
#include "daemon/station/commands/command_queue.h"
#include "daemon/station/commands/ramp_list.h"
#include "daemon/station/commands/wear_guard.h"
#include "daemon/station/fallback/fallback.h"
#include "daemon/station/handover.h"
#include "daemon/station/polling/poller.h"

namespace multidrop::station {

class Procedure;

enum class PollMode {
  continuous,     ///< In the daemon.
  commands_only,  ///< In a one-off tool: only what its commands need is read.
};

/// One instrument on a bus. It tells the bus when it wants a turn, and is told how each exchange went.
class Station : public StationView {
 public:
  /// All that is passed by reference must outlive the station.
  Station(const config::StationConfig& config, const LineSpeed& speed, PollMode mode, PersistentState& saved,
          StationListener& listener, Moment now);
  ~Station() override;

  const config::StationConfig& config() const override { return config_; }
  Availability availability() const override { return reporter_.availability(); }
  const std::string& epoch() const override { return saved_.epoch(); }
  const Snapshot& state() const override { return reporter_.state(); }
  Snapshot settings() const override { return reporter_.settings(); }
  const std::optional<Alarms>& alarms() const override { return reporter_.alarms(); }
  drivers::Scale scale(const drivers::Point& point) const override;
  const ExchangeStats& stats() const override { return link_.stats(); }
  Supervision supervision() const override;

  drivers::Codec& codec() { return *codec_; }
  /// It is offline, or some of its registers fail.
  bool is_probed() const { return link_.lost() || poller_.has_failing_blocks(); }
  /// It has begun a command, or has a fallback to write and can.
  bool has_command_in_progress() const;
  /// Null without one, and in a one-off tool.
  Fallback* fallback() { return fallback_.get(); }

  /// `age` is how long the command may already have waited outside the process.
  void submit(Command command, Duration age, Moment now);
  Demand demand() const;
  /// Nothing if the work turns out to need no exchange just now. Otherwise `finish` must follow.
  std::optional<ExchangeRequest> begin(Work work, int probed_on_bus, Moment now);
  void finish(const drivers::Request& request, Outcome& outcome, Moment now);
  /// Fires the fallback if its time has come, and ends the commands that are overdue or cancelled.
  void wake(Moment now);
  void fire_fallback(FallbackCause cause, Moment now);

  /// The process did not run for a while, so what a poll has read so far is old.
  void on_stall(Instant now) { poller_.restart_poll(now); }
  void on_clock_step(Duration step, Moment now);
  /// Something that this station did not send may have changed the instrument.
  void on_broadcast(Instant now) { poller_.suspect_scaling(now + config_.settle); }

  void hand_over(Handover& handover);
  void take_over(const Handover& handover);

  void port_opened(Moment now);
  void port_closed(const std::string& cause, Moment now);
  /// From now on only the command in progress continues, and a fallback that fires.
  void drain(Moment now);
  /// Abandons the command in progress as well.
  void halt(Moment now);

 private:
  void log_if_online(Availability before) const;
  Instant read_time(const drivers::Request& request, const Outcome& outcome, Instant now) const;
  void on_polled(Moment now);
  drivers::CommandError offline_error() const;
  void go_offline(const std::string& why, Moment now);

  // station_submit.cpp: whether a command is taken.
  std::optional<drivers::CommandError> check_state(const Command& command) const;
  void note_client(Command& command, Instant now);
  void answer_lease(const PendingCommand& pending, Moment now);

  // station_commands.cpp: which command is next, and its end.
  struct NextCommand {
    enum class Source { suspended, fallback, queue };

    Instant ready = never;
    bool urgent = false;
    Source source = Source::queue;
    std::size_t index = 0;  ///< Among the suspended.
  };

  NextCommand next_command() const;
  Instant queue_ready() const;
  bool is_reachable() const { return availability() == Availability::online && !link_.out_of_retries(); }
  bool has_urgent_fallback() const;
  bool command_holds_polls() const;
  std::optional<ExchangeRequest> begin_command(Moment now);
  void start_procedure(PendingCommand pending, Moment now);
  void on_write(const PendingCommand& write);
  void for_each_procedure(const std::function<void(Procedure&)>& action);
  void abandon_commands(const drivers::CommandError& error, Moment now);
  void drop_stale_commands(Moment now);
  void finish_commands(Moment now);
  void finish_command(Procedure& done, Moment now);
  void note_write(Procedure& done, Instant now);

  const config::StationConfig& config_;
  const LineSpeed& speed_;
  PollMode mode_;
  PersistentState& saved_;
  std::unique_ptr<drivers::Codec> codec_;
  RegisterCache registers_;
  std::unique_ptr<Totaliser> totaliser_;
  Reporter reporter_;
  LinkHealth link_;
  LateReplies late_;
  Poller poller_;
  WearGuard wear_;
  CommandQueue queue_;
  OnDemand<std::map<drivers::PointId, drivers::Value>> persisted_selections_;
  RampList ramps_;
  std::unique_ptr<Fallback> fallback_;
  std::unique_ptr<Procedure> procedure_;
  /// Commands that wait for the disk, or for the rest of their group. No other starts meanwhile, unless the
  /// group is held up.
  std::vector<std::unique_ptr<Procedure>> suspended_;

  std::optional<Work> in_flight_;
  Instant last_exchange_end_;
  Instant last_command_step_;
  Instant last_command_end_;
  bool poll_went_first_ = false;  ///< It began while a command was waiting, so the command does not split it.
  Instant writes_settled_at_;  ///< Until then a raw write, which is not read back, could still change what a
                               ///< `set` reads.
  Instant unconfirmed_until_;  ///< Until then a write that was not seen to hold could still take effect.
  Instant not_before_;         ///< A late reply to a request from before a reload could come until then.
  bool fallback_went_last_ = false;
  bool port_open_ = false;
  bool draining_ = false;
  std::string offline_cause_;  ///< Or that of the last failure, if the station is not offline yet.
};

drivers::CommandError stopping_error();

}  // namespace multidrop::station
