#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/protocols/codec.h"

namespace multidrop::drivers {

struct Address {
  enum class Kind { single, all, group };

  Kind kind = Kind::single;
  int number = 0;  ///< The station's number, or the character that names the group.

  bool is_broadcast() const { return kind != Kind::single; }
  /// As in a config: 10, all, G3.
  static std::optional<Address> parse(std::string_view text);
  std::string text() const;
  bool operator==(const Address&) const = default;
};

/// A station key that only this protocol has, such as `bcc`. The first choice is the default.
struct ProtocolOption {
  std::string name;
  std::vector<std::string> choices;
};

using ProtocolOptions = std::map<std::string, std::string, std::less<>>;

/// What the registers of one table are like.
struct Table {
  int max_read = 1;   ///< Zero for a table that cannot be read.
  int max_write = 1;  ///< Zero for a table that cannot be written.
  bool holds_bits = false;
  bool written_by_operations = false;  ///< Each value is a command of its own, named after its effect.
};

/// What a raw command would do.
struct RawEffect {
  std::string error;              ///< Why it cannot be framed; empty if it can.
  bool may_change = false;        ///< True also for commands that are not understood.
  std::vector<Location> written;  ///< The registers written, if known.
  bool understood = true;
};

/// The fixed facts of a wire protocol.
struct ProtocolTraits {
  std::string name;
  /// Protocols of one family accept each other's frames, so their stations cannot share an address.
  std::string family;
  int min_address = 1;
  int max_address = 99;
  int reserved_addresses = 0;  ///< How many more its frames can name, which some devices use all the same.
  bool is_modbus = false;
  /// It runs on a TCP connection, and has no speed, format or echo.
  bool on_network = false;
  bool has_broadcast = false;
  bool has_groups = false;
  /// A frame is all that has come since the last line end, so another protocol's bytes can spoil the next.
  bool framed_by_line_end = false;
  int data_bits = 0;             ///< Zero when both 7 and 8 work.
  bool sends_digits = false;     ///< A register is a signed decimal number, not 16 bits.
  bool bits_may_be_hex = false;  ///< A register of bits may come as hexadecimal digits that look decimal.
  /// The values that one register can carry, where that is less than 16 bits.
  std::optional<std::pair<Word, Word>> word_range;
  std::vector<ProtocolOption> options;
  /// For a protocol that many makers use: where a scan looks for devices that have no built-in profile.
  /// The likeliest come first.
  std::vector<int> common_bauds;
  std::vector<Format> common_formats;

  int last_address() const { return max_address + reserved_addresses; }
};

class Protocol {
 public:
  virtual ~Protocol() = default;

  virtual const ProtocolTraits& traits() const = 0;
  /// A register as the manual writes it. `table` is a profile's `table` or `channel`, or empty.
  virtual std::optional<Location> locate(std::string_view name, std::string_view table) const = 0;
  /// Why the name may not mean the register that its writer has in mind; usually empty.
  virtual std::string numbering_warning(std::string_view /*name*/, std::string_view /*table*/) const {
    return {};
  }
  virtual Table table(std::uint16_t table) const = 0;
  /// The silence that the protocol itself needs between frames.
  virtual Duration gap(const LineSpeed& /*speed*/) const { return {}; }
  /// Whether a write here can go to `all` or to a group.
  virtual bool can_broadcast(Location /*location*/) const { return traits().has_broadcast; }
  /// What a scan sends to each address: a harmless read whose reply cannot be mistaken for an echo.
  virtual Request probe() const = 0;

  virtual RawEffect inspect(std::string_view raw_command) const = 0;
  /// Why the request cannot be framed; empty if it can.
  virtual std::string validate(const Request& request) const;
  /// Options that are left out take their defaults.
  virtual std::unique_ptr<Codec> make_codec(Address address, const ProtocolOptions& options) const = 0;
};

std::span<const Protocol* const> all_protocols();
/// Null for an unknown name.
const Protocol* find_protocol(std::string_view name);

}  // namespace multidrop::drivers
