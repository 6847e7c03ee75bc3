#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "drivers/registers/words.h"
#include "tools/simulate/profile_device.h"

namespace multidrop::tools {
namespace {

using Kind = drivers::Point::Kind;

constexpr double usual_level = 20;
constexpr double usual_top = 1000;
constexpr double follower_lag_seconds = 3;

bool is_plain_number(const drivers::Point& point) {
  return point.kind == Kind::number && point.layout.read_at && point.layout.meanings.empty();
}

/// The code that stands for `value` in a flag or a choice.
std::optional<drivers::Code> code_meaning(const drivers::Layout& layout, const drivers::Value& value) {
  const auto found = std::ranges::find(layout.meanings, value, &drivers::Meaning::value);
  if (found != layout.meanings.end()) return found->first;
  if (!layout.otherwise || value != drivers::Value{*layout.otherwise}) return std::nullopt;
  return layout.meanings.front().first == 0 ? 1 : 0;
}

/// Whether `holds` for the layout of any point.
bool any_layout(const drivers::Profile& profile, const auto& holds) {
  return std::ranges::any_of(profile.points, holds, &drivers::Point::layout);
}

}  // namespace

/// Every point starts with a value that is good, and no alarm is raised.
void ProfileDevice::set_initial_values() {
  for (const drivers::Point& point : profile_->points) {
    const drivers::Layout& layout = point.layout;
    if (!layout.read_at) continue;
    if (point.kind == Kind::text) {
      const std::string text = layout.characters.empty()
                                   ? "SIMULATED"
                                   : std::string(layout.count * 2UL, layout.characters.front());
      put_words(layout, drivers::split_text(layout, text), true);
    } else if (!layout.meanings.empty() && !put_value(point, false, true)) {
      put_code(layout, layout.meanings.front().first, true);
    }
  }
  if (profile_->control) put_value(profile_->points[profile_->control->source], std::string("host"), true);
  // Each round settles the points whose scaling the round before has settled.
  for (int round = 0; round < 3; ++round) {
    for (const drivers::Point& point : profile_->points) {
      if (!is_plain_number(point)) continue;
      const double level = initial_number(point);
      if (!put_number(point, level)) put_number(point, 0);
      const bool is_measured = point.role == drivers::Point::Role::live && !point.writable &&
                               std::ranges::count(profile_->scaling, point.id) == 0 &&
                               !(profile_->total && profile_->total->counter == point.id);
      if (is_measured) processes_[point.id] = {level, level};
    }
  }
}

double ProfileDevice::initial_number(const drivers::Point& point) {
  const auto gives_decimals = [&](const drivers::Layout& other) {
    return std::ranges::count(other.decimals, point.id) != 0;
  };
  const auto gives_top = [&](const drivers::Layout& other) {
    return other.range && std::ranges::count(other.range->second.source, point.id) != 0;
  };
  double level = usual_level;
  if (std::ranges::count(profile_->scaling, point.id) != 0)
    level = any_layout(*profile_, gives_decimals) ? 1 : any_layout(*profile_, gives_top) ? usual_top : 0;
  refresh(point);
  const auto range = image_.scale(point).range;
  if (!range || range->contains(Decimal(std::lround(level)))) return level;
  const double low = range->low.to_double();
  const double high = range->high.to_double();
  return level == usual_level ? (low + high) / 2 : std::clamp(level, low, high);
}

void ProfileDevice::add_panel() {
  for (const drivers::Point& point : profile_->points) {
    if (!point.layout.read_at || point.kind == Kind::text) continue;
    const auto put = [this, &point](double number) {
      if (!put_number(point, number))
        throw std::invalid_argument(fmt::format("{} cannot hold {}", point.name, number));
      if (processes_.contains(point.id)) processes_[point.id] = {number, number};
    };
    const bool name_taken =
        point.role == drivers::Point::Role::alarm && profile_->find(point.name) != nullptr;
    add_panel_value(name_taken ? "alarms/" + point.name : point.name,
                    {[this, &point] { return panel_number(point); }, put});
  }
}

void ProfileDevice::step(double seconds) {
  for (auto& [id, process] : processes_) {
    const drivers::Point& point = profile_->points[id];
    const drivers::Reading target =
        point.follows ? reading_of(profile_->points[*point.follows]) : drivers::Reading{};
    if (const Decimal* setpoint = target.number())
      process.level += (setpoint->to_double() - process.level) * -std::expm1(-seconds / follower_lag_seconds);
    const double now = process.level + wander(process.level, id);
    // A value that stands still leaves its registers to `poke`.
    if (std::exchange(process.shown, now) != now) put_number(point, now);
  }
}

std::vector<drivers::Word> ProfileDevice::words_in(const drivers::Layout& layout) const {
  std::vector<drivers::Word> words(layout.count);
  int key = key_at(layout.read_at.value_or(drivers::Location{}));
  for (drivers::Word& word : words) word = memory_[key++] & 0xFFFF;
  return words;
}

void ProfileDevice::put_words(const drivers::Layout& layout, const std::vector<drivers::Word>& words,
                              bool eeprom) {
  int key = key_at(layout.read_at.value_or(drivers::Location{}));
  for (const drivers::Word word : words) {
    sim::Memory::Cell& cell = memory_.cell(key++);
    cell.ram = word & 0xFFFF;
    if (eeprom) cell.eeprom = cell.ram;
  }
}

void ProfileDevice::put_code(const drivers::Layout& layout, drivers::Code code, bool eeprom) {
  const std::vector<drivers::Word> before = words_in(layout);
  const drivers::Code whole =
      drivers::insert_field(drivers::join_words(layout, before).value_or(0), layout.mask, code);
  put_words(layout, drivers::split_code(layout, whole, before.front()), eeprom);
}

bool ProfileDevice::put_value(const drivers::Point& point, const drivers::Value& value, bool eeprom) {
  std::optional<drivers::Code> code = code_meaning(point.layout, value);
  if (is_plain_number(point)) {
    // A range limits what the host writes, not what is measured.
    drivers::Point unlimited = point;
    unlimited.layout.range.reset();
    unlimited.layout.write_at.reset();
    refresh(point);
    if (const auto encoded = image_.encode(unlimited, drivers::to_text(value)))
      code = drivers::extract_field(drivers::join_words(point.layout, encoded->words).value_or(0),
                                    point.layout.mask);
  }
  if (code) put_code(point.layout, *code, eeprom);
  return code.has_value();
}

/// On the panel, a flag is 0 or 1, and a choice is its code.
bool ProfileDevice::put_number(const drivers::Point& point, double number) {
  const Decimal value = Decimal::from_double(number).value_or(Decimal());
  if (point.kind == Kind::flag) return put_value(point, number != 0, true);
  if (point.kind == Kind::number) return put_value(point, value, true);
  const auto code = drivers::code_of(point.layout, value);
  if (code) put_code(point.layout, *code, true);
  return code.has_value();
}

void ProfileDevice::refresh(const drivers::Point& point) {
  const drivers::Layout& layout = point.layout;
  if (layout.read_at) image_.store({*layout.read_at, layout.count}, words_in(layout));
  for (const drivers::Guard& guard : layout.guards) refresh(profile_->points[guard.point]);
  for (const drivers::PointId id : point.scaled_by) refresh(profile_->points[id]);
  for (const drivers::PointId id : point.ranged_by) {
    const drivers::Layout& bound = profile_->points[id].layout;
    if (bound.read_at) image_.store({*bound.read_at, bound.count}, words_in(bound));
  }
}

drivers::Reading ProfileDevice::reading_of(const drivers::Point& point) {
  refresh(point);
  return point.layout.read_at ? image_.decode(point, words_in(point.layout)) : drivers::Reading{};
}

double ProfileDevice::panel_number(const drivers::Point& point) {
  const drivers::Reading reading = reading_of(point);
  if (point.kind == Kind::flag) return reading.is(true) ? 1 : 0;
  const auto number = point.kind == Kind::choice    ? image_.counts(point)
                      : reading.number() != nullptr ? std::optional(*reading.number())
                                                    : std::nullopt;
  return number ? number->to_double() : std::nan("");
}

}  // namespace multidrop::tools
