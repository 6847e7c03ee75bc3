#pragma once

#include <ostream>
#include <string>
#include <vector>

/// The seeded simulation: three stations of one model under every fault, judged from the instruments' side.
namespace multidrop::bus::soak {

/// Decimals that the panel switches between two values.
struct Scaling {
  std::string prefix;  ///< Of the panel's `decimals` and `rescale`.
  int usual = 0;
  int other = 0;
  /// False for a counter, which keeps its quantity when its decimals change.
  bool counts_may_stay = true;
};

/// A point or an alarm whose published value is compared with the instrument's register.
struct Watch {
  enum class Kind { live, counter, setting, alarm };

  std::string point;
  std::string name;  ///< The register. A counter has its upper four digits in the next.
  Kind kind = Kind::live;
  int scaling = -1;  ///< An index into `Scenario::scalings`, or -1 for fixed `decimals`.
  int decimals = 0;
  std::string read_as;  ///< The register that a request names, if that is not `name`.
  int raised = 0;       ///< What the register holds while the alarm, and no other, is raised.
  std::string mirror;   ///< A register that repeats it, and may be read in its place.
};

/// A point that commands set.
struct Target {
  enum class Kind { number, preset, reset };

  std::string point;
  std::vector<std::string> writes;  ///< The changes that carry it out, as the simulator names them.
  Kind kind = Kind::number;
  std::string saved;     ///< The register whose EEPROM copy is the power-on value.
  std::string selector;  ///< A register whose own EEPROM copy is added to the number of `saved`.
};

/// Registers that misbehave together.
struct Region {
  std::string registers;
  std::vector<std::string> costs;  ///< The watched points that cannot be known meanwhile.
  bool blocks_commands = false;
  int code = 0;  ///< What a single register shows, where it is one with an unlisted code.
};

/// One model on one protocol, and what can happen to it.
struct Scenario {
  std::string name;
  std::string keys;  ///< For a station.
  std::string format = "8E1";
  bool has_checksum = true;
  std::vector<Scaling> scalings;
  std::vector<Watch> watches;              ///< The last is an alarm.
  std::vector<Target> targets;             ///< The first is a number.
  int limit = 300;                         ///< The top of `limits` for every number.
  std::vector<std::string> limited;        ///< The points that the config names in `limits`.
  std::vector<std::string> mode_switches;  ///< Changes that any command may need.
  std::vector<Region> regions;
  std::vector<Region> unlisted;
  std::string whole;                     ///< Registers that one frame of a poll takes together.
  std::vector<std::string> alarm_costs;  ///< The watched points that the alarm spoils.
  std::vector<std::string> inputs;       ///< Registers that follow the plant and no setpoint.
  std::string decimals_point;            ///< A point through which the host can change the first scaling.

  bool is_modbus() const { return keys.contains("modbus"); }
  bool has_counter() const { return keys.contains("azbil"); }
  bool is_lintec() const { return name == "mc700"; }

  friend std::ostream& operator<<(std::ostream& out, const Scenario& scenario) {
    return out << scenario.name;
  }
};

std::vector<Scenario> all_scenarios();

}  // namespace multidrop::bus::soak
