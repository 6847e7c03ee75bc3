#include "drivers/protocols/protocol.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "drivers/protocols/built_in.h"
#include "drivers/protocols/framing.h"

namespace multidrop::drivers {

std::optional<Address> Address::parse(std::string_view text) {
  const auto name = upper_case(text);
  if (name == "ALL") return Address{.kind = Kind::all};
  if (name.size() == 2 && name[0] == 'G' && digits_and_capitals.contains(name[1])) {
    return Address{.kind = Kind::group, .number = name[1]};
  }
  if (const auto number = parse_number(text)) return Address{.number = *number};
  return std::nullopt;
}

std::string Address::text() const {
  if (kind == Kind::all) return "all";
  if (kind == Kind::group) return {'G', static_cast<char>(number)};
  return std::to_string(number);
}

std::string Protocol::validate(const Request& request) const {
  if (request.kind == Request::Kind::raw) return inspect(request.text).error;
  const auto registers = table(request.first.table);
  const bool reads = request.kind == Request::Kind::read;
  const int max_count = reads ? registers.max_read : registers.max_write;
  if (max_count == 0) return fmt::format("this register cannot be {}", reads ? "read" : "written");
  if (request.count < 1 || request.count > max_count) {
    return fmt::format("{} {} 1 to {} of these registers at a time", traits().name,
                       reads ? "reads" : "writes", max_count);
  }
  if (request.first.number + request.count > 0x10000) return "the registers run past the end of their table";
  if (reads) return {};
  if (std::ssize(request.words) != request.count) return "a write needs one value for each register";
  const auto [low, high] = registers.holds_bits
                               ? std::pair<Word, Word>{0, 1}
                               : traits().word_range.value_or(std::pair<Word, Word>{-32768, 65535});
  for (const Word word : request.words) {
    if (word < low || word > high) return fmt::format("{} is outside {} to {}", word, low, high);
  }
  return {};
}

std::span<const Protocol* const> all_protocols() {
  static const std::array protocols{&cpl(),    &shimaden(),     &lintec(),     &pclink(),    &pclink_sum(),
                                    &ladder(), &modbus_ascii(), &modbus_rtu(), &modbus_tcp()};
  return protocols;
}

const Protocol* find_protocol(std::string_view name) {
  for (const auto* protocol : all_protocols()) {
    if (protocol->traits().name == name) return protocol;
  }
  return nullptr;
}

}  // namespace multidrop::drivers
