#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "daemon/station/commands/permission.h"
#include "daemon/station/commands/procedure.h"

namespace multidrop::station {
namespace {

constexpr int max_preparations = 3;

}  // namespace

Task Procedure::set() {
  const drivers::Point& point = *pending_.point;
  Write write{&point, pending_.command.value,
              choose_memory(context_.config, point, pending_.command.persist)};
  co_await read_and_encode(write);
  co_await check_if_needless(write);
  if (!needless_) check_guard(write);
  if (selection_) check_guard(*selection_);
  co_await wait_for_turn();
  // A ramp's own command only checks. Its steps write.
  if (pending_.command.ramp) co_return;

  check_again(write);
  if (needless_) {
    result_.persisted = true;
    result_.reading = image().read(point);
    context_.reporter.overrides().on_written(point, write.encoded.value);
    co_return;
  }
  co_await deliver(write);
  report(write);
  if (result_.status == Status::ok && write.memory == drivers::Memory::eeprom)
    co_await finish_persisting(write);
}

Task Procedure::finish_persisting(const Write& write) {
  completing_ = true;
  if (result_.persisted && write.point->storage == drivers::Storage::by_mode) {
    result_.persisted = false;
    co_await read_value(*profile_.memory_mode);
    if (!image().read(profile_.points[*profile_.memory_mode]).is(std::string{"eeprom"}))
      throw Abort(Status::unknown,
                  {"not_held", "the value is in force, but the memory mode is no longer eeprom"});
    result_.persisted = true;
  }
  const std::optional<Write> selection = result_.persisted ? selection_ : std::nullopt;
  if (selection) {
    result_.persisted = false;
    co_await switch_to(selection->point->id, selection->text, drivers::Memory::eeprom);
    result_.persisted = delivery_.acknowledged;
    if (result_.persisted)
      context_.persisted_selections.edit()[selection->point->id] = selection->encoded.value;
  }
  if (result_.persisted) co_return;
  result_.status = Status::unknown;
  result_.error = {"no_reply", "the value is in force, but the write to EEPROM was not acknowledged"};
}

Task Procedure::read_and_encode(Write& write) {
  if (!context_.config.address.is_broadcast()) co_await read(points_to_read_first());
  freshly_read_ = true;
  // What ends a ramp is named before the errors that follow from it.
  if (pending_.command.origin == Origin::ramp_step) check_ramp(write);
  check_and_encode(write);
  if (pending_.command.ramp) check_ramp(write);
}

void Procedure::check_and_encode(Write& write) {
  require_dependencies(*write.point);
  encode(write);
  check_preset(write);
  selection_ = selection_to_persist(write);
  control_pending_ = must_take_control();
}

/// Ends with fresh reads that show the instrument in the state that the write needs.
Task Procedure::get_ready(Write& write) {
  for (int round = 0; round < max_preparations; ++round) {
    if (!freshly_read_) co_await read_and_encode(write);
    co_await prepare_instrument(write);
    if (freshly_read_) co_return;
  }
  throw Abort(Status::rejected, {"not_held", "the instrument's control or memory mode keeps changing"});
}

void Procedure::require_dependencies(const drivers::Point& point) const {
  if (context_.config.address.is_broadcast()) return;
  const auto require = [this](drivers::PointId id) {
    const drivers::Point& needed = profile_.points[id];
    if (image().read(needed).good()) return;
    throw Abort(Status::rejected, {"not_available", fmt::format("{} could not be read: {}", needed.name,
                                                                context_.registers.explain(needed))});
  };
  std::ranges::for_each(point.scaled_by, require);
  if (point.layout.write_offset) require(*point.layout.write_offset);
}

/// What the operator can change at the panel is read afresh, since it decides what the write means and where
/// it goes.
std::vector<drivers::PointId> Procedure::points_to_read_first() const {
  const drivers::Point& point = *pending_.point;
  std::vector<drivers::PointId> points = point.write_depends_on;
  const auto add_scaling_of = [&](drivers::PointId id) {
    std::ranges::copy(profile_.points[id].scaled_by, std::back_inserter(points));
  };
  const auto add_value = [&](drivers::PointId id) {
    points.push_back(id);
    add_scaling_of(id);
  };

  if (!is_urgent_zero()) {
    add_scaling_of(point.id);
    std::ranges::copy(point.ranged_by, std::back_inserter(points));
  }
  if (point.needs_control && profile_.control) points.push_back(profile_.control->source);
  if (point.storage == drivers::Storage::by_mode) points.push_back(*profile_.memory_mode);
  if (pending_.command.ramp_state)
    std::ranges::copy(Ramp::watched_points(profile_, image(), point), std::back_inserter(points));
  if (is_counter(point)) add_value(*profile_.total->counter);
  if (point.must_lower) add_value(point.must_lower->point);
  if (!context_.config.limits.empty()) std::ranges::for_each(point.selects, add_value);
  return points;
}

/// Zero is the same word under any scaling, so a fallback need not wait to read that first.
bool Procedure::is_urgent_zero() const {
  const drivers::Point& point = *pending_.point;
  if (!pending_.urgent || value_sent_ || point.layout.channel || point.layout.offset != Decimal{} ||
      Decimal::parse(pending_.command.value) != Decimal{})
    return false;
  return std::ranges::all_of(scaling_of(point), &drivers::Reading::good) &&
         image().encode(point, pending_.command.value).has_value();
}

void Procedure::encode(Write& write) const {
  auto validated = validate_value(context_.config, image(), *write.point, write.text);
  if (!validated) throw Abort(Status::rejected, validated.error());
  write.encoded = std::move(*validated);
  write.scaling = scaling_of(*write.point);

  const drivers::Location target = request_for(write).first;
  if (context_.config.address.is_broadcast() &&
      (!profile_.protocol->can_broadcast(target) || !write.point->before_write.empty())) {
    throw Abort(Status::rejected, {"not_writable", write.point->name + " cannot be broadcast"});
  }
}

std::vector<drivers::Reading> Procedure::scaling_of(const drivers::Point& point) const {
  std::vector<drivers::Reading> scaling(point.scaled_by.size());
  std::ranges::transform(point.scaled_by, scaling.begin(),
                         [this](drivers::PointId id) { return image().read(profile_.points[id]); });
  return scaling;
}

drivers::Request Procedure::request_for(const Write& write) const {
  auto request = image().write_request(*write.point, write.encoded.words, write.memory);
  if (!request) {
    throw Abort(Status::rejected, {"not_available", write.point->name + " is not in use on this instrument"});
  }
  if (std::string fault = profile_.validate(*request); !fault.empty()) {
    throw Abort(Status::rejected, {"out_of_range", fault});
  }
  return *request;
}

void Procedure::check_preset(const Write& write) const {
  const auto& presets = write.point->selects;
  const auto* number = std::get_if<Decimal>(&write.encoded.value);
  if (presets.empty() || number == nullptr || context_.config.address.is_broadcast()) return;
  const drivers::Point& preset =
      profile_.points[presets.at(static_cast<std::size_t>(number->to_unsigned().value()))];
  if (!preset.becomes || !context_.config.limits.contains(*preset.becomes)) return;

  const drivers::Reading held = image().read(preset);
  if (!held.good()) throw Abort(Status::rejected, {"not_available", preset.name + " could not be read"});
  if (const auto error = check_limits(context_.config, preset, held.value)) {
    throw Abort(Status::rejected, {error->reason, preset.name + ": " + error->message});
  }
}

bool Procedure::must_take_control() const {
  if (!pending_.point->needs_control || !profile_.control) return false;
  const drivers::Point& source = profile_.points[profile_.control->source];
  const drivers::Reading control = image().read(source);
  if (!control.is(std::string{"local"})) return false;
  if (source.writable && profile_.control->value_first && !pending_.point->readable) {
    // Nothing would show that this value is in place, so taking control could put an older one in force.
    throw Abort(Status::rejected,
                {"local_control", "the instrument is under local control, which " + pending_.point->name +
                                      " cannot take; write \"host\" to control_source first"});
  }
  if (!source.writable) {
    throw Abort(Status::rejected,
                {"local_control",
                 "the instrument is under local control, and its control_source can only be "
                 "changed at its panel or input"});
  }
  if (context_.config.take_control) return true;
  throw Abort(Status::rejected,
              {"local_control",
               R"(the instrument is under local control; write "host" to control_source, or )"
               R"(give the station "take_control: true")",
               "take_control"});
}

void Procedure::check_guard(const Write& write) const {
  // A fallback has a back-off of its own, and must not fail because clients have used up the burst.
  if (write.memory != drivers::Memory::eeprom || pending_.command.origin == Origin::fallback) return;
  const Duration wait = context_.wear.wait(*write.point, request_for(write), now_);
  if (wait == 0s) return;
  throw Abort(Status::rejected,
              {"eeprom_guard",
               fmt::format("{} has used up its EEPROM writes for now; the next is due in {} min",
                           write.point->name, std::chrono::ceil<std::chrono::minutes>(wait).count())});
}

/// Only a point without RAM shows what its EEPROM holds.
Task Procedure::check_if_needless(Write& write) {
  const drivers::Point& point = *write.point;
  if (point.storage != drivers::Storage::eeprom || !point.readable || control_pending_ ||
      pending_.must_write || !expected_read_back(write))
    co_return;
  // If the point was last seen with another value, reading it first would only delay the write.
  const drivers::Reading last_seen = image().read(point);
  if (last_seen.good() && !last_seen.is(write.encoded.value)) co_return;

  co_await read_value(point.id);
  encode(write);
  needless_ = image().read(point).is(write.encoded.value);
}

/// A setpoint in the EEPROM of the preset in use is the power-on value only if that preset is selected there
/// too. That cannot be read, so it is written, unless the config gives us no way to have selected another in
/// RAM.
std::optional<Procedure::Write> Procedure::selection_to_persist(const Write& write) const {
  const auto& selector = write.point->layout.write_offset;
  if (write.memory != drivers::Memory::eeprom || !selector) return std::nullopt;
  const drivers::Point& point = profile_.points[*selector];
  const drivers::Reading selected = image().read(point);
  if (point.storage != drivers::Storage::by_address || !context_.config.may_write(point) || !selected.good())
    return std::nullopt;
  const auto persisted = context_.persisted_selections->find(point.id);
  if (persisted != context_.persisted_selections->end() && persisted->second == selected.value)
    return std::nullopt;

  Write selection{&point, drivers::to_text(selected.value), drivers::Memory::eeprom};
  encode(selection);
  return selection;
}

Task Procedure::prepare_instrument(const Write& write) {
  const std::string mode = write.memory == drivers::Memory::eeprom ? "eeprom" : "ram";
  const bool wrong_mode = write.point->storage == drivers::Storage::by_mode &&
                          !image().read(profile_.points[*profile_.memory_mode]).is(mode);
  // The guard never blocks the switch to RAM mode, since that switch stops the wear.
  if (wrong_mode && write.memory == drivers::Memory::eeprom) {
    Write change{&profile_.points[*profile_.memory_mode], mode, drivers::Memory::eeprom};
    encode(change);
    check_guard(change);
  }
  if (control_pending_ && !profile_.control->value_first) {
    control_pending_ = false;
    co_await switch_to(profile_.control->source, "host", drivers::Memory::ram);
  }
  if (wrong_mode) co_await switch_to(*profile_.memory_mode, mode, drivers::Memory::eeprom);
}

Task Procedure::switch_to(drivers::PointId point, std::string value, drivers::Memory memory) {
  Write write{&profile_.points[point], std::move(value), memory};
  encode(write);
  co_await deliver(write);
  if (!delivery_.held)
    throw Abort(Status::failed,
                {"not_held", fmt::format("{} did not change to {}", write.point->name, write.text)});
}

/// Turns the delivery of the command's own value into its result.
void Procedure::report(const Write& write) {
  const drivers::Point& point = *write.point;
  const auto expected = expected_read_back(write);
  const bool went_out = delivery_.acknowledged || delivery_.needs_no_reply;
  if (expected ? !delivery_.found : !went_out)
    throw Abort(Status::unknown, {"no_reply", "the instrument did not answer the write"});

  // Without the acknowledgement, RAM holding the value does not show that EEPROM does.
  const bool in_eeprom = write.memory == drivers::Memory::eeprom &&
                         (delivery_.acknowledged || (expected && point.storage == drivers::Storage::eeprom));
  if (!expected) {
    result_.status = Status::sent;
    result_.persisted = in_eeprom;
    return;
  }
  if (!delivery_.held) throw not_held(write, profile_.points[expected->point]);

  result_.persisted = in_eeprom;
  if (point.kind == drivers::Point::Kind::action)
    result_.reading = drivers::Reading{drivers::Quality::good, true};
  if (!is_counter(point)) {
    if (point.readable) context_.reporter.overrides().on_written(point, write.encoded.value);
    return;
  }
  context_.totaliser->end_write(true, now_);
  if (expected->value == drivers::Value{Decimal{}})
    context_.reporter.events().raise({.kind = Event::Kind::total_reset}, now_);
}

Procedure::Abort Procedure::not_held(const Write& write, const drivers::Point& read_back_point) {
  const drivers::Reading found = *delivery_.found;
  if (write.point->kind == drivers::Point::Kind::action || !found.good()) result_.reading.reset();
  if (!found.good()) {
    return {Status::unknown,
            {"not_available", fmt::format("{} could not be read back: {}", read_back_point.name,
                                          context_.registers.explain(read_back_point))}};
  }
  std::string text =
      fmt::format("{} reads {} afterwards", read_back_point.name, drivers::to_text(found.value));
  if (found.is(write.encoded.value) && write.point->must_lower) {
    text += fmt::format(", but {} has not fallen", profile_.points[write.point->must_lower->point].name);
  }
  return {Status::failed, {"not_held", text}};
}

}  // namespace multidrop::station
