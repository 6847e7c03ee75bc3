#include "daemon/config/names.h"

#include <fmt/core.h>

#include "base/text.h"

namespace multidrop::config {
namespace {

constexpr std::size_t max_name = 128;
constexpr std::size_t max_text = 512;

/// U+FDD0 to U+FDEF, and the last two code points of each plane.
bool has_noncharacter(std::string_view utf8) {
  const auto byte = [&](std::size_t at) {
    return at < utf8.size() ? static_cast<unsigned char>(utf8[at]) : 0U;
  };
  const auto ends_plane = [&](std::size_t at) { return byte(at) == 0xBF && byte(at + 1) >= 0xBE; };
  for (std::size_t at = 0; at < utf8.size(); ++at) {
    const bool reserved = byte(at + 1) == 0xB7 && byte(at + 2) >= 0x90 && byte(at + 2) <= 0xAF;
    if (byte(at) == 0xEF && (reserved || ends_plane(at + 1))) return true;
    if (byte(at) >= 0xF0 && (byte(at + 1) & 0x0FU) == 0x0F && ends_plane(at + 2)) return true;
  }
  return false;
}

std::optional<std::string> forbidden_character_error(std::string_view text, std::string_view forbidden) {
  const auto found = text.find_first_of(forbidden);
  if (found == std::string_view::npos) return std::nullopt;
  return fmt::format("cannot hold \"{}\", which has a meaning in MQTT topics", text[found]);
}

}  // namespace

std::optional<std::string> mqtt_text_error(std::string_view text) {
  if (text.empty()) return "cannot be empty";
  if (text.size() > max_text) return fmt::format("cannot be longer than {} bytes", max_text);
  if (printable(text) != text || has_noncharacter(text)) return "must be UTF-8 without control characters";
  return std::nullopt;
}

std::optional<std::string> label_error(std::string_view name) {
  if (name.size() > max_name) return fmt::format("cannot be longer than {} bytes", max_name);
  if (name.starts_with(' ') || name.ends_with(' ')) return "cannot begin or end with a space";
  return mqtt_text_error(name);
}

std::optional<std::string> topic_level_error(std::string_view name) {
  if (auto error = label_error(name)) return error;
  return forbidden_character_error(name, "/+#");
}

std::optional<std::string> station_name_error(std::string_view name) {
  if (name == "status" || name == "stats") return "is taken by a topic of the gateway itself";
  return topic_level_error(name);
}

std::optional<std::string> prefix_error(std::string_view prefix) {
  if (auto error = mqtt_text_error(prefix)) return error;
  if (prefix.starts_with('$')) return "cannot begin with \"$\", which brokers keep for themselves";
  if (prefix.contains("//") || prefix.ends_with('/')) return "cannot have an empty level";
  return forbidden_character_error(prefix, "+#");
}

}  // namespace multidrop::config
