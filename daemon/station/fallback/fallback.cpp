#include "daemon/station/fallback/fallback.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/log.h"
#include "daemon/station/commands/wear_guard.h"

namespace multidrop::station {
namespace {

constexpr Duration first_rewrite_pause = 1s;
constexpr Duration max_rewrite_pause = 10s;

}  // namespace

std::string_view name_of(FallbackCause cause) {
  constexpr std::array names{"lease", "broker_lost", "stop"};
  return names.at(static_cast<std::size_t>(cause));
}

Fallback::Fallback(const config::StationConfig& config, PersistentState& saved, EventReporter& events,
                   Instant now)
    : config_(config), saved_(saved), events_(events), lease_(config, saved), broker_(now) {
  for (const auto& [point, value] : config.fallback->writes)
    writes_.push_back({&config.profile->points[point], value});
  resume(now);
}

void Fallback::discard(const std::string& station, PersistentState& saved) {
  if (saved.peek().lease.period == 0s && saved.peek().fallback.points.empty()) return;
  log::warning("station {}: the config no longer has a fallback for it, so its lease and fallback have ended",
               station);
  saved.record().lease = {};
  saved.record().fallback = {};
  saved.save_now();
}

/// Takes up what the store remembers, which may come late if the disk was failing at the start.
void Fallback::resume(Instant now) {
  lease_.resume(now);
  const std::vector<std::string>& points = saved_.record().fallback.points;
  if (points.empty()) return;
  for (Write& write : writes_) {
    if (write.in_force || write.released || std::ranges::count(points, write.point->name) == 0) continue;
    write.in_force = true;
    rewrite(write, now);
  }
  save();
}

void Fallback::save() {
  std::vector<std::string> points;
  for (const Write& write : writes_) {
    if (write.in_force) points.push_back(write.point->name);
  }
  FallbackRecord& record = saved_.record().fallback;
  if (points == record.points) return;
  record = {points.empty() ? FallbackCause{} : record.cause, std::move(points)};
  saved_.save_now();
}

std::optional<Supervision::Fallback> Fallback::status() const {
  const FallbackRecord& record = saved_.record().fallback;
  if (record.points.empty()) return std::nullopt;
  const Write* pending = first_pending();
  return Supervision::Fallback{std::string{name_of(record.cause)}, record.points, pending != nullptr,
                               pending != nullptr ? pending->error.message : ""};
}

Instant Fallback::deadline() const {
  return std::min(lease_.deadline(), broker_.deadline(config_.fallback->broker_lost));
}

std::optional<FallbackCause> Fallback::overdue(Instant now) const {
  if (deadline() > now) return std::nullopt;
  return lease_.deadline() == deadline() ? FallbackCause::lease : FallbackCause::broker_lost;
}

void Fallback::fire(FallbackCause cause, Instant now) {
  constexpr std::array causes{"its lease has lapsed", "the broker has been away for too long",
                              "the gateway is stopping"};
  log::warning("station {}: writing the fallback, since {}", config_.name,
               causes.at(static_cast<std::size_t>(cause)));
  if (cause == FallbackCause::broker_lost) broker_.on_fired();
  for (Write& write : writes_)
    write = {.point = write.point, .value = write.value, .in_force = true, .urgent = true, .due = now};
  fired_at_ = now;
  unreported_ = true;
  failure_reported_ = false;
  saved_.record().fallback = {cause};
  save();
  if (const auto partners = lease_.end(); !partners.empty() && on_lapse_) on_lapse_(partners);
}

void Fallback::give_up(const drivers::CommandError& error, Moment now) {
  for (Write& write : writes_) {
    if (write.due != never) write.error = error;
  }
  if (unreported_ && first_pending() != nullptr) report(error, now);
}

Instant Fallback::next_due() const {
  Instant due = never;
  for (const Write& write : writes_) due = std::min({due, write.due, write.check_at});
  return due;
}

bool Fallback::is_urgent() const { return std::ranges::any_of(writes_, &Write::urgent); }

PendingCommand Fallback::take_command(Instant now) {
  Write& write = *std::ranges::min_element(writes_, {}, [](const Write& each) {
    return std::pair{!each.urgent, std::min(each.due, each.check_at)};
  });
  // RAM, where there is a choice, costs no wear.
  return {.command = {.operation = write.due == never ? Operation::get : Operation::set,
                      .point = write.point->name,
                      .value = write.value,
                      .persist = false,
                      .origin = Origin::fallback},
          .point = write.point,
          .arrived = std::min(write.due, now),
          .deadline = now + CommandQueue::max_wait,
          .urgent = write.urgent};
}

void Fallback::on_checked(const drivers::Point& point, const Result& result, Instant now) {
  Write& write = *find(point);
  if (!write.held) return;
  const bool was_read = result.reading && result.reading->good();
  write.check_at = was_read ? never : now + max_rewrite_pause;
  if (was_read && result.reading->value != *write.held) rewrite(write, now);
}

void Fallback::doubt_values(Instant now) {
  for (Write& write : writes_) {
    if (write.held) write.check_at = std::min(write.check_at, now);
  }
}

void Fallback::on_result(const drivers::Point& point, const Result& result, bool wore_eeprom, Moment now) {
  Write& write = *find(point);
  write.urgent = false;
  if (result.succeeded()) {
    write = {.point = &point, .value = write.value, .in_force = true};
    if (point.readable && result.reading) write.held = result.reading->value;
  } else {
    write.error = {result.error.reason, point.name + ": " + result.error.message};
    write.wore_eeprom = wore_eeprom;
    const Duration longest = wore_eeprom ? WearGuard::time_per_write(*config_.profile) : max_rewrite_pause;
    write.back_off =
        std::clamp(2 * write.back_off, first_rewrite_pause, std::max(longest, max_rewrite_pause));
    write.due = now.steady + write.back_off;
  }
  if (is_urgent()) return;
  if (const Write* pending = first_pending(); pending == nullptr) {
    report(std::nullopt, now);
  } else if (!failure_reported_) {
    report(pending->error, now);
  }
}

void Fallback::release(const drivers::Point& point, Instant arrived) {
  Write* write = find(point);
  if (write == nullptr || arrived < fired_at_) return;
  *write = {.point = &point, .value = write->value, .released = true};
  if (!saved_.record().fallback.points.empty()) save();
}

void Fallback::on_polled(const drivers::RegisterImage& image, Instant now) {
  resume(now);
  for (Write& write : writes_) {
    if (!write.held || write.check_at != never) continue;
    const drivers::Reading found = image.read(*write.point);
    if (found.good() && found.value != *write.held) write.held.reset();
  }
}

void Fallback::on_offline(const drivers::CommandError& error, Moment now) {
  for (Write& write : writes_) {
    if (write.in_force) rewrite(write, now.steady);
  }
  give_up(error, now);
}

/// A write that wears the EEPROM without holding keeps its back-off, however often the station comes and
/// goes.
void Fallback::rewrite(Write& write, Instant now) {
  if (write.wore_eeprom) return;
  write.held.reset();
  write.check_at = never;
  write.urgent = true;
  write.due = std::min(write.due, now);
}

void Fallback::take_over(const Fallback& old) {
  lease_.take_over(old.lease_);
  if (old.config_.fallback->broker_lost) broker_ = old.broker_;
  unreported_ = old.unreported_;
  failure_reported_ = old.failure_reported_;
  if (old.config_.profile != config_.profile || old.config_.address != config_.address) return;
  for (const Write& before : old.writes_) {
    Write* write = find(*before.point);
    if (write != nullptr && write->value == before.value) *write = before;
  }
  // Nothing was polled during the reload.
  doubt_values(Instant{});
}

void Fallback::take_over_renamed(Fallback& old, Instant now) {
  StationRecord& theirs = old.saved_.record();
  saved_.record().lease = std::exchange(theirs.lease, {});
  saved_.record().fallback = std::exchange(theirs.fallback, {});
  saved_.save_now();
  old.saved_.save_now();
  resume(now);
  take_over(old);
}

Fallback::Write* Fallback::find(const drivers::Point& point) {
  const auto found = std::ranges::find(writes_, &point, &Write::point);
  return found == writes_.end() ? nullptr : &*found;
}

const Fallback::Write* Fallback::first_pending() const {
  const auto found = std::ranges::find_if(writes_, [](const Write& write) { return write.due != never; });
  return found == writes_.end() ? nullptr : &*found;
}

void Fallback::report(std::optional<drivers::CommandError> error, Moment now) {
  if (error) log::error("station {}: the fallback does not hold: {}", config_.name, error->message);
  unreported_ = false;
  failure_reported_ = error.has_value();
  events_.raise({.kind = Event::Kind::fallback,
                 .subject = std::string{name_of(saved_.record().fallback.cause)},
                 .error = std::move(error)},
                now);
}

}  // namespace multidrop::station
