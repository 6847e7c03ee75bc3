#include "tools/doctor/gathering/station_reader.h"

#include <algorithm>

#include "daemon/config/live_plan.h"
#include "tools/doctor/judging/identity.h"

namespace multidrop::doctor {
namespace {

using RefusalKind = drivers::Refusal::Kind;

constexpr int max_tries = 3;
constexpr Duration busy_pause = 300ms;
/// Each silence costs a whole time-out, and holds up a daemon's polls for as long.
constexpr int max_silences = 10;
constexpr int max_silences_in_daemon = 3;
/// Polls are repeated until they have made this many exchanges, to show a line that loses some.
constexpr std::size_t repeated_exchanges = 10;

/// The instrument itself has understood the request.
bool is_answer(const ReadResult& result) {
  return result.kind == ReadResult::Kind::replied && !result.refused_as(RefusalKind::damaged) &&
         !result.refused_as(RefusalKind::unreachable);
}

bool is_busy(const ReadResult& result) {
  return result.refused_as(RefusalKind::busy) || result.refused_as(RefusalKind::accepted);
}

/// One for all the stations, since each loads every built-in profile.
scan::Identifier& identifier_for(const drivers::Protocol& protocol) {
  static std::map<const drivers::Protocol*, scan::Identifier> identifiers;
  return identifiers.try_emplace(&protocol, protocol).first->second;
}

class StationReader {
 public:
  StationReader(Link& link, const config::StationConfig& station,
                const std::optional<control::DaemonStatus>& daemon)
      : link_(link),
        station_(station),
        profile_(*station.profile),
        speed_(station.speed),
        poll_(config::plan_live(station, speed_)),
        codec_(profile_.protocol->make_codec(station.address, station.options)),
        image_(profile_),
        evidence_{.daemon = daemon} {}

  StationEvidence run(const Progress& progress) {
    progress.show(0);
    if (station_.address.is_broadcast() || (evidence_.daemon && evidence_.daemon->keys.empty()))
      return evidence_;
    make_contact();
    if (!evidence_.answers) return evidence_;
    if (can_identify()) identify();
    // Another model may forbid this one's registers, and they would mean nothing.
    if (is_another_model(station_, evidence_.identity)) return evidence_;

    const std::vector<drivers::Block> blocks = plan_all();
    for (std::size_t index = 0; index < blocks.size(); ++index) {
      progress.show(share_of(index, blocks.size() + repeated_exchanges));
      read_dividing(blocks[index]);
    }
    repeat_poll(
        progress.part(share_of(blocks.size(), blocks.size() + repeated_exchanges), 1, progress.label));
    return evidence_;
  }

 private:
  bool can_identify() const { return station_.profile_file.empty() && !profile_.signatures.empty(); }

  /// A device that sleeps loses the first frame, and one that ignores a poll's first frame may answer its
  /// last.
  void make_contact() {
    std::vector<drivers::Span> tries;
    for (const drivers::Block& block : poll_) {
      if (const auto request = image_.read_request(block)) tries.push_back({request->first, request->count});
    }
    // The instrument may be another model, which forbids this one's registers. Every model allows the probe.
    const drivers::Request probe = profile_.protocol->probe();
    if (tries.empty() || can_identify()) tries.insert(tries.begin(), {probe.first, probe.count});
    tries = {tries.front(), tries.front(), tries.back()};
    // On a network, each try takes a whole time-out.
    if (!speed_.is_serial()) tries.erase(tries.begin());
    if (evidence_.daemon && evidence_.daemon->offline) tries.resize(1);

    auto wait = Link::Wait::full;
    for (const drivers::Span& registers : tries) {
      const ReadResult result = read_once(registers, std::exchange(wait, Link::Wait::brief));
      if (result.kind != ReadResult::Kind::silent) evidence_.contact = result;
      evidence_.answers = is_answer(result);
      if (evidence_.answers) return;
    }
  }

  void identify() {
    scan::Identifier& identifier = identifier_for(*profile_.protocol);
    std::vector<scan::Answer> answers;
    auto step = identifier.next(station_.address.number, answers);
    while (const auto* request = std::get_if<drivers::Request>(&step)) {
      const ReadResult result = read_with_retries({request->first, request->count}, max_tries);
      // Other models may leave that register unanswered too, so the model stays unknown.
      if (result.kind == ReadResult::Kind::silent) evidence_.identity.emplace();
      if (!is_answer(result) || is_busy(result)) return;
      answers.push_back({*request, {.words = result.words, .refusal = result.refusal}});
      step = identifier.next(station_.address.number, answers);
    }
    evidence_.identity = std::get<scan::Identity>(step);
  }

  /// The scaling comes first, since it says which channel some other registers are on. The poll's blocks are
  /// the gateway's own, so that a frame which fails there fails here.
  std::vector<drivers::Block> plan_all() const {
    std::vector<drivers::Block> blocks = drivers::plan_reads(profile_, profile_.scaling, speed_);
    blocks.insert(blocks.end(), poll_.begin(), poll_.end());
    std::vector<drivers::PointId> rest;
    for (const drivers::Point& point : profile_.points) {
      if (point.readable && !drivers::covers(profile_, blocks, point.id)) rest.push_back(point.id);
    }
    std::ranges::move(drivers::plan_reads(profile_, rest, speed_), std::back_inserter(blocks));
    return blocks;
  }

  /// Narrows a block that fails down to the points that are at fault.
  void read_dividing(const drivers::Block& block, int tries = max_tries) {
    const auto request = image_.read_request(block);
    if (!request) return;
    evidence_.gave_up = out_of_silences();
    if (evidence_.gave_up) return;

    const ReadResult result = read_with_retries({request->first, request->count}, tries);
    const bool divisible =
        !result.has_words() && !is_busy(result) && result.kind != ReadResult::Kind::damaged;
    const auto parts = divisible ? drivers::divide(profile_, block) : std::vector<drivers::Block>{};
    if (result.has_words()) image_.store(block, result.words);
    evidence_.reads.push_back({block, result});
    for (const drivers::Block& part : parts) read_dividing(part, result.refusal ? max_tries : 1);
  }

  void repeat_poll(const Progress& progress) {
    std::vector<drivers::Block> blocks;
    for (const BlockRead& read : evidence_.reads) {
      const auto is_polled = [&](drivers::PointId id) { return drivers::covers(profile_, poll_, id); };
      if (read.result.has_words() && std::ranges::any_of(read.block.points, is_polled))
        blocks.push_back(read.block);
    }
    for (std::size_t made = 0;
         !blocks.empty() && made < std::max(repeated_exchanges, blocks.size()) && !out_of_silences();
         ++made) {
      progress.show(std::min(1.0, share_of(made, repeated_exchanges)));
      const drivers::Block& block = blocks[made % blocks.size()];
      const auto request = image_.read_request(block);
      if (!request) continue;
      ReadResult result = read_once({request->first, request->count}, Link::Wait::full);
      if (!is_answer(result)) count_failure(result);
      if (result.has_words()) evidence_.reads.push_back({block, std::move(result)});
    }
  }

  ReadResult read_with_retries(drivers::Span registers, int tries) {
    std::vector<ReadResult> failures;
    ReadResult result = read_once(registers, Link::Wait::full);
    while (--tries > 0 && (!is_answer(result) || is_busy(result))) {
      if (is_busy(result)) {
        link_.listen(busy_pause);
      } else {
        failures.push_back(result);
      }
      result = read_once(registers, Link::Wait::full);
    }
    // A request that is never answered is its registers' fault, and not the line's.
    if (is_answer(result))
      std::ranges::for_each(failures, [this](const ReadResult& failure) { count_failure(failure); });
    return result;
  }

  ReadResult read_once(drivers::Span registers, Link::Wait wait) {
    ReadResult result = link_.read(station_, registers, wait);
    Tally& tally = evidence_.tally;
    const bool reply_equals_request =
        codec_->begin({.first = registers.first, .count = registers.count}).mirrored;
    if (!reply_equals_request && result.echoed) ++tally.echoes;
    if (result.kind == ReadResult::Kind::silent && evidence_.answers) ++silences_;
    if (result.kind != ReadResult::Kind::replied) return result;

    if (!reply_equals_request && !result.echoed) ++tally.replies_without_echo;
    ++tally.replies;
    tally.slowest = std::max(tally.slowest, result.reply_time);
    tally.total_reply_time += result.reply_time;
    return result;
  }

  bool out_of_silences() const {
    return silences_ >= (evidence_.daemon ? max_silences_in_daemon : max_silences);
  }

  void count_failure(const ReadResult& result) {
    const bool damaged = result.kind == ReadResult::Kind::damaged || result.refused_as(RefusalKind::damaged);
    ++(damaged ? evidence_.tally.damaged : evidence_.tally.lost);
  }

  Link& link_;
  const config::StationConfig& station_;
  const drivers::Profile& profile_;
  LineSpeed speed_;
  std::vector<drivers::Block> poll_;
  std::unique_ptr<drivers::Codec> codec_;
  drivers::RegisterImage image_;
  StationEvidence evidence_;
  int silences_ = 0;
};

}  // namespace

StationEvidence read_station(Link& link, const config::StationConfig& station,
                             const std::optional<control::DaemonStatus>& daemon, const Progress& progress) {
  return StationReader(link, station, daemon).run(progress);
}

}  // namespace multidrop::doctor
