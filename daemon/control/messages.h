#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "daemon/control/errand.h"

/// What goes over the control socket: one line of JSON with an errand, answered by one for each note.
namespace multidrop::messages {

inline constexpr std::size_t longest = 16384;

std::string encode(const Errand& errand);
std::string encode(const Note& note);
/// Nothing for a malformed message, or for one from another version of the program.
std::optional<Errand> decode_errand(std::string_view line);
std::optional<Note> decode_note(std::string_view line);

}  // namespace multidrop::messages
