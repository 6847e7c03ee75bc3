#include <algorithm>
#include <utility>

#include "daemon/station/commands/procedure.h"
#include "daemon/station/station.h"

namespace multidrop::station {
namespace {

/// Once commands have delayed a poll for this long, the next command waits for it, but not for long.
constexpr Duration max_poll_delay = 1s;
constexpr Duration max_wait_for_poll = 2s;

/// Setpoints are written often, and change no scaling.
bool may_change_scaling(const drivers::Profile& profile, const PendingCommand& pending) {
  return pending.command.operation == Operation::raw || !pending.point->before_write.empty() ||
         pending.point->kind != drivers::Point::Kind::number ||
         pending.point->role != drivers::Point::Role::live ||
         std::ranges::count(profile.scaling, pending.point->id) != 0;
}

bool reads_settings(const PendingCommand& pending) {
  return pending.command.operation != Operation::raw &&
         (pending.point->role == drivers::Point::Role::setting || !pending.point->selects.empty());
}

}  // namespace

bool Station::has_urgent_fallback() const {
  return fallback_ && fallback_->is_urgent() && port_open_ && availability() != Availability::offline;
}

bool Station::has_command_in_progress() const {
  return procedure_ || !suspended_.empty() || has_urgent_fallback();
}

/// Between a write and its read-back the scaling is in doubt, so nothing else is read unless the command
/// waits.
bool Station::command_holds_polls() const {
  if (procedure_->holds_polls()) return true;
  // Polls that keep missing their first try would keep the command waiting for late replies for ever.
  const bool wait_was_renewed = late_.safe_at(*procedure_->request()) > last_command_step_ + late_.window();
  return link_.failures() == 0 && (next_command().ready <= last_exchange_end_ || wait_was_renewed);
}

Station::NextCommand Station::next_command() const {
  if (procedure_) {
    // A station that may have died goes behind the others, or its time-outs would hold up their fallbacks.
    const bool answers = link_.failures() == 0;
    const Instant started =
        std::max(procedure_->pending().arrived, answers ? last_command_end_ : last_exchange_end_);
    return {std::max(
                {started, procedure_->not_before().value_or(started), late_.safe_at(*procedure_->request())}),
            answers && procedure_->is_urgent()};
  }
  NextCommand next{queue_ready()};
  for (std::size_t i = 0; i < suspended_.size(); ++i) {
    const Instant ready = suspended_[i]->suspended_until();
    if (ready < next.ready) next = {ready, suspended_[i]->is_urgent(), NextCommand::Source::suspended, i};
  }
  if (!fallback_ || !suspended_.empty() || !is_reachable()) return next;
  const bool urgent = fallback_->is_urgent();
  const Instant ready = urgent ? fallback_->next_due() : std::max(fallback_->next_due(), last_command_end_);
  if (urgent || (ready < next.ready && !draining_))
    return {ready, urgent && link_.failures() == 0, NextCommand::Source::fallback};
  // Retries and waiting commands take turns.
  if (ready == next.ready && !fallback_went_last_) next.source = NextCommand::Source::fallback;
  return next;
}

Instant Station::queue_ready() const {
  const PendingCommand* next = queue_.next();
  if (next == nullptr || (!is_reachable() && next->command.operation != Operation::raw)) return never;
  Instant unblocked;
  for (const auto& waiting : suspended_) {
    const auto& group = waiting->pending().command.member.group;
    if (!group) return never;
    if (group != next->command.member.group) unblocked = std::max(unblocked, group->held_up_at());
  }
  const bool poll_is_held_up =
      mode_ == PollMode::continuous && is_reachable() &&
      (last_command_end_ - max_poll_delay > poller_.poll_due() || (poller_.is_polling() && poll_went_first_));
  return std::max({next->arrived, unblocked, last_command_end_ + (poll_is_held_up ? max_wait_for_poll : 0s),
                   next->command.operation == Operation::set ? writes_settled_at_ : Instant{}});
}

std::optional<ExchangeRequest> Station::begin_command(Moment now) {
  // Its group may have moved on since the station said what it wanted.
  if (const NextCommand next = next_command(); !procedure_ && next.ready <= now.steady) {
    last_exchange_end_ = last_command_step_ = now.steady;
    if (next.source == NextCommand::Source::suspended) {
      procedure_ = std::move(suspended_[next.index]);
      std::erase(suspended_, nullptr);
      procedure_->resume({}, now);
    } else {
      fallback_went_last_ = next.source == NextCommand::Source::fallback;
      start_procedure(fallback_went_last_ ? fallback_->take_command(now.steady) : queue_.take_next(), now);
    }
    finish_commands(now);
  }
  drop_stale_commands(now);
  if (!procedure_ || late_.safe_at(*procedure_->request()) > now.steady) return std::nullopt;
  in_flight_ = Work::command;
  return ExchangeRequest{*procedure_->request(), config_.timeout};
}

void Station::start_procedure(PendingCommand pending, Moment now) {
  const CommandContext context{config_,
                               speed_,
                               registers_,
                               poller_,
                               reporter_,
                               totaliser_.get(),
                               wear_,
                               [this](const PendingCommand& write) { on_write(write); },
                               fallback_ ? &fallback_->lease() : nullptr,
                               persisted_selections_};
  pending.must_write = pending.command.origin == Origin::fallback && now.steady < unconfirmed_until_;
  if (reads_settings(pending)) reporter_.hold_settings(SettingsTracker::Reader::command);
  procedure_ = std::make_unique<Procedure>(context, std::move(pending), now);
}

/// A write that has gone ahead of a group must not be undone by it afterwards. A ramp repeats such a step.
void Station::on_write(const PendingCommand& write) {
  ramps_.on_write(write.point);
  for (const auto& waiting : suspended_) {
    const Command& command = waiting->pending().command;
    if (!command.member.group || command.member.group == write.command.member.group ||
        !waiting->waits_to_send())
      continue;
    command.member.group->stop(
        command.member.index,
        {command.origin == Origin::ramp_step ? std::string{other_member} : "superseded",
         "a newer write to the station went ahead while another member kept the group waiting"});
  }
}

void Station::for_each_procedure(const std::function<void(Procedure&)>& action) {
  if (procedure_) action(*procedure_);
  for (const auto& waiting : suspended_) action(*waiting);
}

void Station::abandon_commands(const drivers::CommandError& error, Moment now) {
  for_each_procedure([&](Procedure& procedure) {
    if (!procedure.is_finished()) procedure.abandon(Status::rejected, error, now);
  });
  finish_commands(now);
}

/// Abandons those that are cancelled or overdue. While draining, the new config may no longer allow one that
/// has not been sent.
void Station::drop_stale_commands(Moment now) {
  for_each_procedure([&](Procedure& procedure) {
    const bool is_active = &procedure == procedure_.get();
    if (is_active && in_flight_ == Work::command) return;
    if (const auto error = procedure.cancellation()) {
      procedure.abandon(Status::rejected, *error, now);
    } else if (draining_ && procedure.waits_to_send() &&
               procedure.pending().command.origin != Origin::fallback) {
      procedure.abandon(Status::rejected, stopping_error(), now);
    } else if (procedure.deadline() <= now.steady) {
      procedure.abandon(Status::expired, expiry_error(), now);
    }
  });
  finish_commands(now);
}

/// Suspends the command in progress if it has to wait, and gives out every result that is in.
void Station::finish_commands(Moment now) {
  if (procedure_ && procedure_->request() == nullptr) {
    const PendingCommand& pending = procedure_->pending();
    if (procedure_->has_written() &&
        (may_change_scaling(profile(), pending) || !pending.point->selects.empty())) {
      for (const auto& waiting : suspended_) waiting->outdate_reads();
    }
    suspended_.push_back(std::move(procedure_));
  }
  for (std::size_t i = 0; i < suspended_.size(); ++i) {
    if (!suspended_[i]->is_finished()) continue;
    const std::unique_ptr<Procedure> done = std::move(suspended_[i--]);
    std::erase(suspended_, nullptr);
    finish_command(*done, now);
  }
  if (draining_) ramps_.end_all(stopping_error());
  ramps_.answer_ended(now);
}

void Station::finish_command(Procedure& done, Moment now) {
  PendingCommand& pending = done.pending();
  const Result& result = done.result();
  const bool is_last = !procedure_ && suspended_.empty();
  last_command_end_ = now.steady;
  if (is_last) reporter_.release_settings(SettingsTracker::Reader::command);
  if (done.has_written()) note_write(done, now.steady);
  reporter_.report_total_events(now);
  if (pending.command.ramp && result.succeeded()) return ramps_.start(std::move(pending), now);

  queue_.answer(pending, result, now);
  if (pending.command.origin == Origin::fallback && pending.command.operation == Operation::get) {
    fallback_->on_checked(*pending.point, result, now.steady);
  } else if (pending.command.origin == Origin::fallback) {
    fallback_->on_result(*pending.point, result, done.may_have_worn(), now);
  } else if (fallback_ && pending.command.operation == Operation::set && result.succeeded()) {
    fallback_->release(*pending.point, pending.arrived);
  }
  if (is_last) ramps_.check(registers_.image());
  if (result.reading && pending.point->role == drivers::Point::Role::setting)
    reporter_.setting_read(*pending.point, now);
}

void Station::note_write(Procedure& done, Instant now) {
  const Command& command = done.pending().command;
  const bool confirmed = done.result().status == Status::ok && done.result().reading;
  if (!confirmed) unconfirmed_until_ = now + std::max(config_.settle, min_settle_when_accepted);
  if (may_change_scaling(profile(), done.pending()))
    poller_.suspect_scaling(now + (confirmed ? 0s : config_.settle));
  // A poll after each step would take a ramp past its share of the bus.
  if (command.origin != Origin::ramp_step || command.ramp_state->is_last_step()) poller_.poll_soon(now);
  if (command.operation == Operation::raw && !config_.address.is_broadcast()) {
    writes_settled_at_ = now + config_.settle;
    if (totaliser_) totaliser_->suspect_write(writes_settled_at_);
  }
}

}  // namespace multidrop::station
