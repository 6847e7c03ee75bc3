#pragma once

#include <cstdint>
#include <expected>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/profile/profile.h"
#include "drivers/registers/read_plan.h"

namespace multidrop::drivers {

/// A point's unit and bounds under the instrument's current scaling. What is not known is left empty.
struct Scale {
  std::string unit;
  std::optional<Range> range;
  std::optional<Decimal> step;
  std::vector<std::string> choices;

  bool operator==(const Scale&) const = default;
};

/// A value made ready for the instrument.
struct Encoded {
  Value value;  ///< After rounding: what a read-back should show.
  std::vector<Word> words;
};

/// Why a command is not carried out.
struct CommandError {
  std::string reason;       ///< Stable, for programs: `out_of_range`.
  std::string message;      ///< In words.
  std::string station_key;  ///< The flag in a station's config that would allow the command, if one would.
};

enum class Memory { ram, eeprom };

/// One instrument's registers as last read, and the values that they stand for.
class RegisterImage {
 public:
  /// The profile must outlive the image.
  explicit RegisterImage(const Profile& profile) : profile_(&profile) {}

  /// Nothing while the block cannot be asked for: its channel is unassigned, or its option is missing.
  std::optional<Request> read_request(const Block& block) const;
  /// The wrong number of words marks the block's registers as `error`.
  void store(const Block& block, std::span<const Word> words);
  /// Marks the block's registers as holding no value.
  void invalidate(const Block& block, Quality quality);
  /// Marks one point's registers as holding no value.
  void invalidate(const Point& point, Quality quality);

  /// Never good unless the point's registers and its scaling are. An alarm is a flag.
  Reading read(const Point& point) const;
  /// The value that `words` would stand for in the point's registers.
  Reading decode(const Point& point, std::span<const Word> words) const;
  Scale scale(const Point& point) const;
  /// Why `read` gives no good value, in words. `why_unread` tells why a point's registers hold nothing.
  std::string explain(const Point& point, const std::function<std::string(const Point&)>& why_unread) const;
  /// The number in the point's registers, before any scaling. Nothing unless they hold one.
  std::optional<Decimal> counts(const Point& point) const;

  /// Parses a user's text as the point's kind, rounds it to the nearest step and checks the range.
  /// Fails with `bad_payload`, `out_of_range` or `not_available`.
  std::expected<Encoded, CommandError> encode(const Point& point, std::string_view text) const;
  /// Nothing while a point in `write_depends_on` has no usable value.
  std::optional<Request> write_request(const Point& point, std::span<const Word> words, Memory memory) const;

 private:
  std::pair<std::size_t, std::size_t> slots_of(const Block& block) const;
  void invalidate(std::size_t first_slot, std::size_t end_slot, Quality quality);
  void grow(std::size_t slots);
  void invalidate_channel_registers(std::size_t slot);
  Word resolve_digits(std::size_t slot, Word word);
  Quality stored_quality(const Layout& layout) const;
  std::span<const Word> words_of(const Layout& layout) const;

  std::expected<std::uint16_t, Quality> assigned_channel(PointId channel) const;
  std::optional<Location> resolve_channel(Location location) const;
  Reading read_source(const Layout& layout, const Source& source) const;
  /// The value of one count. It is a `Reading` because it may be unknown.
  Reading resolution_of(const Layout& layout) const;
  Reading decode_number(const Layout& layout, Code code) const;
  std::optional<Range> range_of(const Layout& layout) const;
  std::expected<Encoded, CommandError> encode_number(const Point& point, std::string_view text) const;

  const Profile* profile_;
  // By slot, up to the last that has been read, because a gateway holds many images.
  std::vector<Word> words_;
  std::vector<std::uint8_t> qualities_;
  bool bits_in_hex_ = false;  ///< The instrument was last seen to send its `bit_registers` in hexadecimal.
};

}  // namespace multidrop::drivers
