#include <algorithm>
#include <utility>

#include "daemon/station/commands/permission.h"
#include "daemon/station/commands/procedure.h"
#include "daemon/station/station.h"

namespace multidrop::station {

void Station::submit(Command command, Duration age, Moment now) {
  // A renewal that comes too late must find the lease lapsed.
  if (fallback_ && fallback_->overdue(now.steady)) wake(now);
  std::optional<PendingCommand> pending = queue_.receive(std::move(command), age, now);
  if (!pending) return;
  Command& asked = pending->command;

  std::optional<drivers::CommandError> error = check_permission(config_, asked, pending->point);
  if (!error) error = check_state(asked);
  bool validated = false;
  if (!error && asked.operation == Operation::set && availability() == Availability::online) {
    auto result = validate_value(config_, registers_.image(), *pending->point, asked.value);
    validated = result.has_value();
    // What is not available now is read again before the write.
    if (!validated && result.error().reason != "not_available" &&
        !depends_on_scaling(config_, *pending->point, asked.value))
      error = std::move(result.error());
  }
  if (!error) error = pending->cancellation();

  if (error) return queue_.refuse(*pending, Status::rejected, *error, now);
  if (pending->deadline <= now.steady) return queue_.refuse(*pending, Status::expired, expiry_error(), now);
  if (fallback_ && asked.origin != Origin::ramp_step) note_client(asked, now.steady);
  if (asked.operation == Operation::lease) return answer_lease(*pending, now);
  queue_.enqueue(std::move(*pending), validated, now);
}

std::optional<drivers::CommandError> Station::check_state(const Command& command) const {
  // A lease needs no bus, and has to be renewed through an outage of the station or a reload.
  if (command.operation == Operation::lease) return std::nullopt;
  if (draining_) return stopping_error();
  // A raw command is how an engineer finds out why a station is offline.
  if (availability() == Availability::offline && (command.operation != Operation::raw || !port_open_))
    return offline_error();
  return std::nullopt;
}

/// A write with a lease renews a running one at once, since it may wait long for the bus.
void Station::note_client(Command& command, Instant now) {
  if (command.broker) fallback_->broker().on_command(*command.broker);
  const std::optional<Duration>& imposed = config_.fallback->lease;
  if (imposed && may_change_instrument(config_, command))
    command.lease = std::min(*imposed, command.lease.value_or(*imposed));
  if (command.lease) fallback_->lease().renew(now);
}

/// A lease starts when its write has been checked. Before that there is nothing to renew, and no harm done.
void Station::answer_lease(const PendingCommand& pending, Moment now) {
  bool is_known = queue_.has_leased_command() || (fallback_ && fallback_->lease().is_running());
  const bool releases = pending.command.value == "release";
  for_each_procedure([&](Procedure& procedure) {
    std::optional<Duration>& lease = procedure.pending().command.lease;
    is_known = is_known || (lease && !procedure.has_written() && !procedure.cancellation());
    if (releases) lease.reset();
  });
  if (!is_known || !fallback_)
    return queue_.refuse(pending, Status::rejected, {"no_lease", "no lease is running; it may have lapsed"},
                         now);
  if (releases) {
    queue_.release_leases();
    fallback_->lease().end();
  } else {
    fallback_->lease().renew(now.steady);
  }
  queue_.answer(pending, {}, now);
}

}  // namespace multidrop::station
