#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/line_speed.h"
#include "drivers/profile/layout.h"
#include "drivers/profile/reading.h"

namespace multidrop::drivers {

class Protocol;

/// A point having a certain value.
struct Condition {
  PointId point = 0;
  Value value;
};

/// Where a write to a point can go.
enum class Storage {
  ram,         ///< Also used when the profile does not say.
  eeprom,      ///< Always EEPROM.
  by_address,  ///< RAM or EEPROM, each at its own address.
  by_mode,     ///< RAM or EEPROM, depending on the point `Profile::memory_mode`.
};

struct Point {
  enum class Kind { number, flag, choice, text, action };
  enum class Role { live, setting, on_demand, alarm };

  PointId id = 0;
  std::string name;
  std::string description;
  Kind kind = Kind::number;
  Role role = Role::setting;
  bool readable = true;  ///< False for actions and other write-only points, whose role is `on_demand`.
  bool writable = false;
  bool computed = false;  ///< `lifetime_total`: the gateway's own, with no register.

  Storage storage = Storage::ram;
  bool has_ram = false;        ///< The profile says so, and does not merely leave `storage` out.
  bool commissioning = false;  ///< Address, speed or framing: written from the command line only.
  bool repeatable = true;      ///< Carrying out a write twice does no harm.
  bool needs_control = false;  ///< A write has no effect under local control.
  /// Points that decide where a write goes, and so are read just before it.
  std::vector<PointId> write_depends_on;
  /// What is written first, in this order and in the same command. It includes what those need in turn.
  std::vector<Condition> before_write;
  /// The points that give it its decimals, unit and channel, and those that they depend on in turn.
  std::vector<PointId> scaled_by;
  /// Likewise for its range, where that is not among `scaled_by`.
  std::vector<PointId> ranged_by;
  /// The setpoint that this value can become, and whose `limits` therefore apply to it.
  std::optional<PointId> becomes;
  /// For a point that picks a preset: the presets, by the number written.
  std::vector<PointId> selects;
  /// What shows that an action took effect.
  std::optional<Condition> confirmed_by;
  /// Writing the condition's value to this point has worked only if the condition's point then falls.
  std::optional<Condition> must_lower;
  /// For a measured value: the setpoint that it follows.
  std::optional<PointId> follows;

  Layout layout;
};

/// How `lifetime_total` is kept.
struct TotalRule {
  PointId lifetime = 0;
  PointId flow = 0;
  /// The instrument's own counter, whose range ends where it wraps.
  std::optional<PointId> counter;
  /// The action that clears the counter.
  std::optional<PointId> reset;
  /// False when the counter is too coarse to follow, so that the flow is integrated.
  bool follows_counter = true;
  /// The counter counts up only while this holds; at other times the flow is integrated.
  std::optional<Condition> counts_up_when;
};

/// Who commands the instrument: its panel and analog input, or the host.
struct ControlRule {
  PointId source = 0;  ///< `control_source`, with the choices `local` and `host`.
  /// When taking control, write the value before switching, so that no stale one takes effect.
  bool value_first = false;
};

/// What a scan must find in some consecutive registers.
struct RegisterCheck {
  struct Expected {
    enum class Kind { range, station_address, letter };

    Kind kind = Kind::range;
    Word low = 0;  ///< For a letter: the letter, in lower case.
    Word high = 0;
  };

  Location first;
  std::vector<Expected> words;  ///< Empty if the instrument must say that it has no such register.
};

/// One way for a scan to recognise a model: every check must pass.
struct Signature {
  std::vector<RegisterCheck> checks;
  std::vector<std::string> siblings;  ///< Other models that can pass them too.
  std::string note;                   ///< What the user should still check.
};

/// A register of bits, on a protocol that may send it in decimal or in hexadecimal.
struct BitRegister {
  Location location;
  Word bits = 0;  ///< Those that the instrument can set.
};

/// One model on one protocol, with a station's `decimals`, `full_scale`, `unit` and valve keys applied.
/// Immutable, and shared by the stations that agree on all of those.
struct Profile {
  std::string model;
  std::string maker;
  std::string description;
  const Protocol* protocol = nullptr;

  int min_address = 1;
  int max_address = 247;
  std::vector<int> bauds;       ///< Empty: any.
  std::vector<Format> formats;  ///< Empty: any.
  std::optional<int> factory_baud;
  std::optional<Format> factory_format;

  Duration timeout = 1s;
  int retries = 2;
  Duration gap{};
  Duration latency = 10ms;  ///< The usual time from a request's end to its reply's start.
  Duration settle = 1s;     ///< How long a write may take to show.
  int eeprom_cycles = 100'000;

  std::vector<Signature> signatures;  ///< The most certain first.

  std::vector<Point> points;  ///< Alarms too.
  bool partial = false;       ///< A built-in model that has more registers than these.
  /// The points that others take their decimals, unit, range, channel or presence from.
  std::vector<PointId> scaling;
  std::vector<PointId> alarms;
  std::optional<TotalRule> total;
  std::optional<ControlRule> control;
  /// For `Storage::by_mode`: the point with the choices `eeprom` and `ram`.
  std::optional<PointId> memory_mode;

  std::optional<int> max_read;      ///< Registers in one read, where the model takes fewer than its protocol.
  std::optional<int> max_write;     ///< Likewise for a write. Bits are not limited.
  bool single_writes = true;        ///< The model has Modbus functions 05 and 06.
  int eeprom_offset = 0;            ///< For `Storage::by_address`: EEPROM address minus RAM address.
  std::vector<Location> registers;  ///< Every register that a point is read from, sorted.
  std::vector<Span> readable;       ///< The ranges that one read may span, sorted.
  std::vector<Span> frames;         ///< The ranges that are read only whole, sorted.
  std::vector<BitRegister> bit_registers;
  /// The same points, read from the registers that repeat theirs (`mirrors`). Null if there are none.
  std::shared_ptr<const Profile> mirrored;

  /// A write in the form that the model takes.
  Request write_request(Location first, std::vector<Word> words) const;
  /// Why the protocol cannot frame the request, or the model cannot take it; empty if both can.
  std::string validate(const Request& request) const;
  /// Null for an unknown name. Alarms have their own names, and are not found.
  const Point* find(std::string_view name) const;
};

}  // namespace multidrop::drivers
