#pragma once

#include <ostream>
#include <string>
#include <vector>

namespace multidrop::test {

/// One wire protocol, with an instrument that speaks it.
struct Family {
  std::string name;
  std::string keys;  ///< For a station.
  std::string format;
  bool has_checksum = true;
  std::string measured;  ///< A live point, which the simulator's panel knows by the same name.
  std::string setpoint;  ///< A writable point, likewise.
  std::string setpoint_register;
  int steps_per_unit = 10;

  std::string station(const std::string& station_name, int address, const std::string& more = "") const {
    return station_name + ": {" + keys + ", address: " + std::to_string(address) +
           (more.empty() ? "" : ", ") + more + "}";
  }
  std::vector<std::string> bus(const std::string& more = "") const {
    return {"baud: 9600", "format: " + format, more};
  }

  friend std::ostream& operator<<(std::ostream& out, const Family& family) { return out << family.name; }
};

inline std::vector<Family> all_families() {
  const auto m_series = [](const std::string& name, const std::string& protocol, const char* format,
                           bool has_checksum) {
    return Family{
        name,   "model: yokogawa-mvhk, protocol: " + protocol, format, has_checksum, "pv", "alarm1_setpoint",
        "D0101"};
  };
  return {
      {"cpl", "model: azbil-mpc", "8E1", true, "flow", "setpoint", "1401", 100},
      {"shimaden", "model: shimaden-mr13, take_control: true", "7E1", true, "ch1_pv", "ch1_setpoint", "0300"},
      {"lintec", "model: lintec-mc700, take_control: true", "7N2", false, "flow", "setpoint", "SW", 100},
      m_series("pclink", "pclink", "8E1", false),
      m_series("pclink_sum", "pclink-sum", "8E1", true),
      m_series("ladder", "ladder", "8E1", false),
      m_series("modbus_ascii", "modbus-ascii", "7E1", true),
      m_series("modbus_rtu", "modbus-rtu", "8E1", true),
  };
}

}  // namespace multidrop::test
