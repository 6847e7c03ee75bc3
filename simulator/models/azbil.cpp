#include "simulator/models/azbil.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "simulator/wire_text.h"

namespace multidrop::sim {
namespace {

using enum Breach::Kind;

constexpr int eeprom_offset = 3000;
constexpr int total = 1603;
constexpr int total_modulus = 100'000'000;
constexpr double seconds_between_saves = 60;
constexpr std::size_t cpl_header = 6;   // STX, address, sub-address, device code
constexpr std::size_t cpl_trailer = 5;  // ETX, checksum, CR LF

int decimals_of(int code) { return std::clamp(code - 1, 0, 3); }
int code_for(double decimals) { return static_cast<int>(std::clamp(decimals, 0.0, 3.0)) + 1; }
std::string checksum(std::string_view bytes) { return digits(-byte_sum(bytes), 2, 16); }

/// Without padding or a plus sign.
std::optional<int> parse_cpl_number(std::string_view text) {
  const bool negative = text.starts_with('-');
  const auto magnitude = parse_digits(text.substr(negative ? 1 : 0));
  if (!magnitude) return std::nullopt;
  const int value = negative ? -*magnitude : *magnitude;
  if (value != signed_word(value) || std::to_string(value) != text) return std::nullopt;
  return value;
}

}  // namespace

Azbil::Azbil(std::string model, int address, Rules rules)
    : Instrument(std::move(model), 30ms), rules_(rules) {
  using enum Access;
  memory_.add({{1001, read_only, 0, 0, 0, 4},
               {1201, read_only, 0, 0, 0, 2},
               {1207},
               {total, read_write, 0, 0, 9999, 2},
               {2030, read_only, address},
               {2031},
               {2032}});

  add_number("flow", 1207, [this] { return flow_decimals(); });
  add_number("alarms", 1201);
  add_bit("sensor_error", 1201, 4);
  add_bit("event1", 1202, 0);
  add_bit("event2", 1202, 1);
  for (const auto& entry : {std::pair{"decimals", 1003}, {"total_decimals", 1004}}) {
    const int key = entry.second;
    add_panel_value(entry.first, {[this, key] { return decimals_of(memory_[key]); },
                                  [this, key](double decimals) { memory_.store(key, code_for(decimals)); }});
  }
  const auto save = [this](double value) {
    const double counts = std::round(value * total_scale());
    if (counts < 0 || counts >= total_modulus) throw std::invalid_argument("a total has eight digits");
    memory_.cell(total).eeprom = static_cast<int>(counts) % 10'000;
    memory_.cell(total + 1).eeprom = static_cast<int>(counts) / 10'000;
  };
  add_panel_value(
      "saved_total",
      {[this] { return (memory_.cell(total + 1).eeprom * 1e4 + memory_.cell(total).eeprom) / total_scale(); },
       save});
  add_panel_value("total", {[this] { return eight_digits(total) / total_scale(); },
                            [this, save](double value) {
                              save(value);
                              for (const int key : {total, total + 1})
                                memory_[key] = memory_.cell(key).eeprom;
                            }});
  add_rescale("total_", {}, [this](double factor) { rescale_total(factor); });
}

void Azbil::rescale_total(double factor) {
  for (const auto copy : {&Memory::Cell::ram, &Memory::Cell::eeprom}) {
    int& lower = memory_.cell(total).*copy;
    int& upper = memory_.cell(total + 1).*copy;
    const auto counts = static_cast<int>(std::fmod((upper * 1e4 + lower) * factor + 1e-6, total_modulus));
    lower = counts % 10'000;
    upper = counts / 10'000;
  }
  counter_ = {};
}

std::size_t Azbil::frame_length(std::string_view bytes) const {
  if (bytes.size() < cpl_header + cpl_trailer || (bytes[5] != 'X' && bytes[5] != 'x')) return 0;
  const std::size_t length = delimited_length(bytes, stx, "\r\n");
  if (length < cpl_header + cpl_trailer || bytes[length - cpl_trailer] != etx) return 0;
  return bytes.substr(3, 2) == "00" && parse_digits(bytes.substr(1, 2), 16) ? length : 0;
}

bool Azbil::is_addressed(std::string_view frame) const {
  return parse_digits(frame.substr(1, 2), 16) == address();
}

int Azbil::flow_decimals() const { return decimals_of(memory_[1003]); }

double Azbil::total_scale() const { return std::pow(10.0, decimals_of(memory_[1004])); }

void Azbil::add_to_total(double integral, int direction, double seconds) {
  const double litres =
      std::max(integral, 0.0) / 60 / std::pow(10.0, flow_decimals()) * litres_per_flow_unit();
  add_volume(litres);
  const int counts = counter_.add(litres / litres_per_total_unit() * total_scale());
  const int sum = std::max(eight_digits(total) + direction * counts, 0) % total_modulus;
  memory_[total] = sum % 10'000;
  memory_[total + 1] = sum / 10'000;

  unsaved_seconds_ += seconds;
  if (unsaved_seconds_ < seconds_between_saves) return;
  unsaved_seconds_ = 0;
  for (const int key : {total, total + 1}) memory_.store(key, memory_[key]);
}

void Azbil::update_status_bit(int key, int bit, std::optional<bool> change) {
  if (change) memory_.set_bit(key, bit, *change);
}

Instrument::Location Azbil::locate(std::string_view name) const {
  const int number = parse_digits(name).value_or(-1);
  return number > 4000 ? Location{number - eeprom_offset, true} : Location{number};
}

std::string Azbil::respond(std::string_view frame) {
  const std::size_t checked = frame.size() - cpl_trailer + 1;
  if (frame.substr(checked, 2) != checksum(frame.substr(0, checked))) {
    report_breach(malformed_frame, "wrong checksum");
    return {};
  }
  const std::string reply = std::string(frame.substr(0, cpl_header)) +
                            execute(frame.substr(cpl_header, checked - 1 - cpl_header)) + etx;
  return reply + checksum(reply) + "\r\n";
}

std::string Azbil::execute(std::string_view command) {
  const auto fields = split(command, ",");
  const bool reading = fields[0] == "RS";
  if (!reading && fields[0] != "WS") return error_reply("41", malformed_frame);
  if (fields.size() < 2 || !fields[1].contains('W')) return error_reply("40", malformed_frame);
  if (fields.size() < 3 || !fields[1].ends_with('W')) return error_reply("43", malformed_frame);
  const auto first = parse_cpl_number(fields[1].substr(0, fields[1].size() - 1));
  if (!first) return error_reply("46", malformed_frame);

  std::vector<int> values;
  for (const auto field : std::span(fields).subspan(2)) {
    const auto value = parse_cpl_number(field);
    if (!value) return error_reply("47", malformed_frame);
    values.push_back(*value);
  }
  if (reading && values.size() > 1) return error_reply("43", malformed_frame);
  const int count = reading ? values[0] : static_cast<int>(values.size());
  if (count < 1 || count > (reading ? rules_.words_per_read : rules_.words_per_write)) {
    return error_reply("47", malformed_frame);
  }
  if (accessible_cell(*first, false) == nullptr) return error_reply("46", forbidden_register);
  if (const auto code = refusal(locate(std::to_string(*first)).key, count, !reading, 0x46))
    return digits(*code, 2, 16);
  return reading ? read(*first, count) : write(*first, values);
}

std::string Azbil::read(int first, int count) {
  std::string data;
  for (int data_address = first; data_address < first + count; ++data_address) {
    const Memory::Cell* cell = accessible_cell(data_address, false);
    if (cell == nullptr) return error_reply("23", forbidden_register) + data;
    // An EEPROM address shows RAM too, as the manuals of Azbil's other CPL instruments say.
    (data += ',') += std::to_string(cell->reported());
  }
  return "00" + data;
}

std::string Azbil::write(int first, std::span<const int> values) {
  std::string code = "00";
  for (std::size_t index = 0; index < values.size(); ++index) {
    const int data_address = first + static_cast<int>(index);
    const bool eeprom = data_address > 4000;
    const int key = eeprom ? data_address - eeprom_offset : data_address;
    if (accessible_cell(data_address, false) == nullptr) return error_reply("23", forbidden_register);
    Memory::Cell* cell = accessible_cell(data_address, true);
    const int value = memory_.cell(key).clamped(values[index]);
    if (cell == nullptr) {
      code = std::max(code, error_reply("21", forbidden_register));
    } else if (cell->access == Access::ignores_writes) {
      continue;
    } else if (!cell->allows(value) || !accepts_value(key, value)) {
      code = "48";
    } else {
      carry_out([=, this] {
        const int before = std::exchange(cell->ram, value);
        if (eeprom) cell->eeprom = value;
        record_change(std::to_string(data_address), value, eeprom);
        on_written(key, before);
      });
    }
  }
  return code;
}

std::string Azbil::error_reply(const char* code, Breach::Kind kind) {
  report_breach(kind, std::string("end code ") + code);
  return code;
}

Memory::Cell* Azbil::accessible_cell(int data_address, bool write) {
  const bool eeprom = data_address > 4000;
  const int key = eeprom ? data_address - eeprom_offset : data_address;
  Memory::Cell* cell = memory_.find(key);
  if (cell == nullptr || !allows_access(key, eeprom, write)) return nullptr;
  return write && cell->access == Access::read_only ? nullptr : cell;
}

}  // namespace multidrop::sim
