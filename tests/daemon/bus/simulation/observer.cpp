#include "tests/daemon/bus/simulation/observer.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace multidrop::bus::soak {
namespace {

/// The scaling takes up to twelve frames. Each waits for commands and a poll, and may be lost.
constexpr Duration scaling_slack = 12s;
constexpr Duration late_reply_wait = 2s;
/// Enough for a setting that is read rarely, and for a live point between two checks.
constexpr std::size_t min_reads_kept = 32;
constexpr Duration min_history = 30s;
/// The gateway judges a jump against its last poll. Reads since then may have been lost, doubted or a
/// command's.
constexpr std::size_t reads_maybe_missed = 10;

bool is_jump(int from, int to) {
  const int step = std::abs(to - from);
  return step >= 8 && 4 * step > std::max(std::abs(from), std::abs(to));
}

bool is_lost(const sim::Exchange& exchange) {
  if (exchange.fault.empty()) return false;
  static constexpr std::array losses{"drop_", "flip", "cut", "late", "babble", "unsolicited"};
  return std::ranges::any_of(losses, [&](const char* name) { return exchange.fault.contains(name); });
}

bool has_read(sim::Instrument& instrument, const PointRecord& point) {
  const std::string& mirror = point.watch->mirror;
  return instrument.was_read(point.key) ||
         (!mirror.empty() && instrument.was_read(instrument.key_of(mirror)));
}

}  // namespace

Observer::Observer(Episode& episode, const Role& chosen)
    : role(chosen), instrument(episode.bus.instrument(chosen.name)), episode_(episode) {
  for (const Watch& watch : episode.scenario.watches)
    points.push_back({&watch, instrument.key_of(watch.read_as.empty() ? watch.name : watch.read_as)});
  for (const Scaling& scaling : episode.scenario.scalings) scalings.push_back({scaling.usual});
}

void Observer::record(const sim::Exchange& exchange, bool dipped) {
  if (is_lost(exchange)) last_lost_exchange = exchange.end;
  // A dropped reply counts as read, since the wire may repeat it later.
  if (exchange.reply.empty() && !exchange.fault.contains("drop_reply")) {
    // After a time-out, the read of the scaling waits for a late reply.
    for (ScalingRecord& scaling : scalings) {
      if (scaling.noticed_by > exchange.start) scaling.noticed_by += late_reply_wait;
    }
    return;
  }
  for (PointRecord& point : points) {
    const Watch& watch = *point.watch;
    if (!has_read(instrument, point) || (watch.kind == Watch::Kind::alarm && misreports_alarm)) continue;
    Read read{exchange.end + instrument.faults.reply_pause,
              dipped && watch.kind == Watch::Kind::counter ? 0 : count_now(watch), decimals(watch)};
    if (watch.scaling >= 0 && exchange.start <= scalings[watch.scaling].noticed_by) {
      const auto is_near = [&](int before) { return !is_jump(before, read.count); };
      if (std::ranges::any_of(point.counts_before_change, is_near)) point.change_unnoticeable = true;
      read.either_scale = point.change_unnoticeable;
    }
    point.reads.push_back(read);
    while (point.reads.size() > min_reads_kept && point.reads.front().time < read.time - min_history)
      point.reads.pop_front();
  }
}

void Observer::change_scaling(std::size_t index) {
  const Scaling& scaling = episode_.scenario.scalings[index];
  ScalingRecord& record = scalings[index];
  if (episode_.now() < record.next_change || !record.published || !instrument.is_on()) return;
  const bool leaving = record.decimals == scaling.usual;
  const bool convert = !scaling.counts_may_stay || (leaving ? episode_.random.chance(0.5) : record.rescaled);
  const std::string name = scaling.prefix + (convert ? "rescale" : "decimals");
  const std::vector<int> before = counts_now();
  record.decimals = leaving ? scaling.other : scaling.usual;
  record.rescaled = leaving && convert;
  instrument.set(name, record.decimals, episode_.now());
  episode_.note(role.name, fmt::format("panel {} {}", name, record.decimals));
  record_change(index, before, role.scaling_poll == 0s ? 0s : role.scaling_poll + scaling_slack);
}

void Observer::record_host_scaling(bool delayed) {
  const int now = static_cast<int>(instrument.get("decimals", episode_.now()));
  if (std::exchange(scalings[0].decimals, now) == now) return;
  record_change(0, counts_now(), delayed ? role.scaling_poll + scaling_slack : 0s);
}

void Observer::record_change(std::size_t index, const std::vector<int>& counts_before, Duration allowance) {
  ScalingRecord& record = scalings[index];
  record.changed = episode_.now();
  record.published = false;
  record.noticed_by = allowance == 0s ? Instant{} : record.changed + allowance;
  record.next_change = std::max(record.next_change, record.changed + allowance + 5s);
  for (std::size_t number = 0; number < points.size(); ++number) {
    PointRecord& point = points[number];
    if (point.watch->scaling != static_cast<int>(index)) continue;
    point.change_unnoticeable = false;
    point.counts_before_change.clear();
    for (auto read = point.reads.rbegin(); read != point.reads.rend(); ++read) {
      if (point.counts_before_change.size() < reads_maybe_missed)
        point.counts_before_change.push_back(read->count);
      // Count and decimals come in different frames. If the count has not jumped, nothing shows that the
      // decimals that are read next belong to a later count.
      const int count = count_now(*point.watch);
      if (!is_jump(counts_before[number], count) || !is_jump(read->count, count)) read->either_scale = true;
    }
  }
}

PointRecord* Observer::find(std::string_view point) {
  const auto found =
      std::ranges::find_if(points, [&](const PointRecord& each) { return each.watch->point == point; });
  return found == points.end() ? nullptr : &*found;
}

int Observer::decimals(const Watch& watch) const {
  return watch.scaling < 0 ? watch.decimals : scalings[watch.scaling].decimals;
}

int Observer::other_decimals(const Watch& watch) const {
  if (watch.scaling < 0) return watch.decimals;
  const Scaling& scaling = episode_.scenario.scalings[watch.scaling];
  return scaling.usual + scaling.other - decimals(watch);
}

bool Observer::rescaled_since(const Watch& watch, Instant time) const {
  return watch.scaling >= 0 && scalings[watch.scaling].changed >= time;
}

int Observer::count_now(const Watch& watch) const {
  const int count = instrument.peek(watch.name, episode_.now());
  if (watch.kind != Watch::Kind::counter) return count;
  return count + 10'000 * instrument.peek(std::to_string(std::stoi(watch.name) + 1), episode_.now());
}

std::vector<int> Observer::counts_now() const {
  std::vector<int> counts;
  counts.reserve(points.size());
  for (const PointRecord& point : points) counts.push_back(count_now(*point.watch));
  return counts;
}

bool Observer::has_shown(const PointRecord& point, const Decimal& value, Instant since) const {
  const int both = decimals(*point.watch) + other_decimals(*point.watch);
  return std::any_of(point.reads.rbegin(), point.reads.rend(), [&](const Read& read) {
    return read.time >= since && (value == Decimal{read.count, read.decimals} ||
                                  (read.either_scale && value == Decimal{read.count, both - read.decimals}));
  });
}

}  // namespace multidrop::bus::soak
