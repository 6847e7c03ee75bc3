#include "drivers/profile/loader/point_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "base/text.h"
#include "drivers/protocols/protocol.h"

namespace multidrop::drivers::loader {
namespace {

using Required = References::Required;
using yaml::Field;

constexpr int register_numbers = 65536;

/// The name of the register `shift` after `name`, in the same notation; nothing if there is none. Only the
/// protocol knows whether names are decimal or hexadecimal, so both are tried.
std::optional<std::string> shifted_name(const Numbering& numbering, const Field& field, const Field& place,
                                        int shift) {
  std::string name = field.text().value_or("");
  const std::string table = lower_case(place.text().value_or(""));
  if (shift == 0) return name;
  const Location first = numbering.locate(field, name, table).value_or(Location{});
  if (first.number + shift >= register_numbers) return std::nullopt;
  const Location wanted{first.table, static_cast<std::uint16_t>(first.number + shift)};
  for (const int base : {10, 16}) {
    const char* const digits = base == 10 ? "0123456789" : "0123456789ABCDEFabcdef";
    const auto end = name.find_last_of(digits) + 1;
    const auto start = name.substr(0, end).find_last_not_of(digits) + 1;
    std::uint32_t written = 0;
    std::from_chars(name.data() + start, name.data() + end, written, base);
    const std::int64_t number = std::int64_t{written} + shift;
    const auto width = end - start;
    std::string shifted = name;
    shifted.replace(
        start, width,
        base == 10 ? fmt::format("{:0{}}", number, width) : fmt::format("{:0{}X}", number, width));
    if (numbering.locate(field, shifted, table) == wanted) return shifted;
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::string> read_single_line(const Field& field) {
  constexpr std::size_t max_length = 200;
  auto text = field.text();
  if (!text || (text->size() <= max_length && printable(*text) == *text)) return text;
  field.error(fmt::format("expected one line of at most {} bytes, without control characters", max_length));
  return std::nullopt;
}

PointReader::PointReader(const PointSpec& spec, const Profile& profile, const Numbering& numbering,
                         References& references, OptionUsage& station)
    : spec_(spec),
      profile_(profile),
      numbering_(numbering),
      references_(references),
      station_(station),
      keys_(spec.field) {}

Point PointReader::read() && {
  const std::size_t errors_before = spec_.field.problems().error_count();
  // The expander handles the first two, and `read_prerequisites` the third.
  keys_.get("like");
  keys_.get("protocols");
  keys_.get("before_write");

  point_.name = spec_.name;
  point_.description = read_single_line(keys_.get("description")).value_or("");
  for (const Field& key : keys_.get("given").list()) {
    overridable_.insert(key.choice({"decimals", "full_scale", "unit", "valve_type"}).value_or(""));
  }
  read_access();
  read_registers();
  read_type();
  read_order();
  read_bits();
  read_sign();
  read_faults();
  read_kind();
  read_write_codes();
  apply_valve_keys();
  read_must_lower();
  read_text();
  read_number();
  read_guards();
  read_write_rules();
  check_write_target();
  warn_of_idle_write_keys();
  check_register_limits();
  keys_.reject_unknown_keys();
  // A mistake in one key can make others look idle.
  if (spec_.field.problems().error_count() == errors_before) {
    for (const auto& [field, warning] : idle_keys_) field.warning(warning);
  }
  return std::move(point_);
}

bool PointReader::accepts_override(const std::string& station_key) {
  if (overridable_.contains(station_key)) station_.used.insert(station_key);
  return overridable_.contains(station_key);
}

void PointReader::warn_if_own(std::string_view key, std::string_view reason) {
  if (const Field field = keys_.get(key); field && spec_.own_keys && spec_.own_keys->find(key) != nullptr)
    idle_keys_.emplace_back(field, fmt::format("{}, so this has no effect", reason));
}

void PointReader::read_access() {
  if (spec_.origin == PointSpec::Origin::alarms) {
    point_.role = Point::Role::alarm;
    return;
  }
  const auto stated = keys_.get("access").choice({"read", "read-only", "read-write", "write", "write-only"});
  const std::string access = keys_.get("action") ? "write" : stated.value_or("read");
  point_.readable = access.starts_with("read");
  point_.writable = access.contains("write");

  const auto role = keys_.get("role").choice({"live", "setting", "on_demand"});
  point_.role = role == "setting" ? Point::Role::setting : Point::Role::live;
  if (role == "on_demand" || !point_.readable) point_.role = Point::Role::on_demand;
}

std::optional<Location> PointReader::locate(const Field& name, const Field& table) const {
  auto location = numbering_.read(name, table);
  if (!location) return std::nullopt;
  if (!shifted_name(numbering_, name, table, spec_.shift)) {
    name.error("the series runs past the last register");
    return std::nullopt;
  }
  location->number = static_cast<std::uint16_t>(location->number + spec_.shift);
  return location;
}

void PointReader::read_registers() {
  const Field name = keys_.require("register");
  const Field channel = keys_.get("channel");
  const Field table = keys_.get("table");
  if (channel && table) table.error("give the table or the channel, not both");
  const Field& place = channel ? channel : table;

  const auto location = locate(name, place);
  const Field write_name = keys_.get("write_register");
  if (point_.readable) layout_.read_at = location;
  const Field write_table = keys_.get("write_table");
  if (point_.writable && location && !write_name && write_table) {
    // The same address in the other table, whichever table a Modicon number names.
    const auto other = profile_.protocol->locate("0", lower_case(write_table.text().value_or("")));
    const bool moves = other && numbering_.is_modicon(name, name.node().text());
    layout_.write_at = moves ? Location{other->table, location->number} : locate(name, write_table);
  } else if (point_.writable && write_name) {
    // A whole Modicon number names its own table.
    const std::string& target = write_name.node().text();
    const bool names_table =
        numbering_.is_modicon(write_name, target) && numbering_.locate(write_name, target, "");
    layout_.write_at = locate(write_name, write_table || names_table ? write_table : place);
  } else if (point_.writable) {
    layout_.write_at = location;
  }
  if (write_name && !point_.writable) write_name.error("the point is not writable; set access: read-write");
  layout_.channel = references_.point(keys_.get("channel_from"), Required::choice);
  layout_.write_offset = references_.point(keys_.get("write_offset"), Required::number);
  if (!location) return;

  holds_bits_ = profile_.protocol->table(location->table).holds_bits;
  written_by_operations_ = profile_.protocol->table(location->table).written_by_operations;
  layout_.label = shifted_name(numbering_, name, place, spec_.shift).value_or("");
  if (place && !layout_.channel) layout_.label = fmt::format("{}:{}", place.node().text(), layout_.label);
  if (layout_.channel && profile_.protocol->locate(name.node().text(), "1").value_or(Location{}).table != 1) {
    keys_.get("channel_from").error(profile_.protocol->traits().name + " has no channels");
  }
}

/// Must run last: it gives `channel_from` registers a table number that the protocol does not know.
void PointReader::check_register_limits() {
  const Field name = keys_.get("register");
  const auto overruns = [&](Location first) {
    const Request read{.first = first, .count = layout_.count};
    return first.number + layout_.count > register_numbers ||
           (first == layout_.read_at && !profile_.protocol->validate(read).empty());
  };
  const auto check = [&](std::optional<Location>& location, int Table::* limit, int max_count,
                         std::string_view verb) {
    if (!location) return;
    max_count = std::min(max_count, profile_.protocol->table(location->table).*limit);
    if (max_count == 0) {
      name.error(fmt::format("this register cannot be {}; see the point's access", verb));
    } else if (layout_.count > max_count) {
      name.error(fmt::format("the value has {} registers, and at most {} can be {} at once", layout_.count,
                             max_count, verb));
    } else if (overruns(*location)) {
      name.error("the value runs past the last register");
    }
    if (layout_.channel)
      location->table = static_cast<std::uint16_t>(first_assigned_table + *layout_.channel);
  };
  check(layout_.read_at, &Table::max_read, profile_.max_read.value_or(register_numbers), "read");
  check(layout_.write_at, &Table::max_write, register_numbers, "written");
  if (point_.writable && profile_.max_write && layout_.count > *profile_.max_write) {
    name.warning(
        fmt::format("the value has {} registers, and most_write is {}", layout_.count, *profile_.max_write));
  }
}

void PointReader::read_guards() {
  if (layout_.exponent) layout_.guards.push_back({*layout_.exponent});
  for (const Field& entry : keys_.get("spoiled_by").entries()) {
    const auto flag = references_.guard(entry.key(), Required::flag);
    const auto quality = read_quality(entry);
    if (flag && quality) layout_.guards.push_back({*flag, *quality});
  }
  // If the station's config gives the unit, the instrument's unit register is not needed.
  const bool unit_given = overridable_.contains("unit") && station_.given.unit;
  for (const Field& name : keys_.get("needs").list()) {
    if (unit_given && name.node().text() == keys_.get("unit_from").node().text()) continue;
    if (const auto needed = references_.guard(name, Required::reading)) layout_.guards.push_back({*needed});
  }
}

void PointReader::read_write_rules() {
  const Field storage_field = keys_.get("storage");
  const auto storage = storage_field.choice({"ram", "eeprom", "by_address", "by_mode"});
  const Field needs_control = keys_.get("needs_control");
  point_.needs_control = needs_control.boolean().value_or(false) && point_.writable;
  point_.commissioning = keys_.get("commissioning").boolean().value_or(false);
  point_.repeatable = keys_.get("repeatable").boolean().value_or(point_.kind != Point::Kind::action);
  point_.becomes = references_.point(keys_.get("becomes"), Required::number);
  point_.selects = references_.points(keys_.get("selects"), Required::number);
  point_.confirmed_by = references_.condition(keys_.get("confirmed_by"));
  point_.follows = references_.point(keys_.get("follows"), Required::number);
  if (!point_.writable) return;

  point_.has_ram = storage && storage != "eeprom";
  if (storage == "eeprom") point_.storage = Storage::eeprom;
  if (storage == "by_address") point_.storage = Storage::by_address;
  if (storage == "by_mode") point_.storage = Storage::by_mode;
  if (storage == "by_address" && profile_.eeprom_offset == 0)
    storage_field.error("the profile has no eeprom_offset");
  if (storage == "by_mode" && !profile_.memory_mode) storage_field.error("the profile has no memory_mode");
  if (point_.needs_control && !profile_.control) needs_control.error("the profile has no control");
  if (layout_.otherwise || keys_.get("is"))
    keys_.get("access").error("a test of the register cannot be written");
  if (layout_.mask != 0 && !point_.readable) {
    spec_.field.error("bits are written together with their neighbours, so they need access: read-write");
  }
}

void PointReader::check_write_target() {
  if (!layout_.write_at) return;
  if (layout_.is_byte() && !layout_.shares_register()) {
    spec_.field.error(
        "half a register is written together with its other half, so it needs access: read-write and no "
        "other "
        "register to be written at");
  }
  const auto fits_a_bit = [](const Meaning& meaning) {
    return (meaning.written.value_or(meaning.first) & ~1) == 0;
  };
  const bool is_one_bit = point_.kind == Point::Kind::action ||
                          (!layout_.meanings.empty() && std::ranges::all_of(layout_.meanings, fits_a_bit));
  if (!holds_bits_ && profile_.protocol->table(layout_.write_at->table).holds_bits &&
      (layout_.count != 1 || layout_.swapped_bytes || !is_one_bit)) {
    spec_.field.error("only a flag, or the codes 0 and 1 of one register, can be written to a table of bits");
  }
}

void PointReader::warn_of_idle_write_keys() {
  if (point_.writable) {
    if (point_.readable) warn_if_own("confirmed_by", "the point is read back itself");
    return;
  }
  for (const std::string_view key : {"storage", "repeatable", "needs_control", "write_offset", "write_table",
                                     "before_write", "confirmed_by"}) {
    warn_if_own(key, "the point is not writable");
  }
}

}  // namespace multidrop::drivers::loader
