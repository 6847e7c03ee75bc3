#pragma once

#include <expected>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/protocols/protocol.h"

/// The MC-700's commands, presented as registers: each read command is a table, holding one number or a
/// few characters, and is written by the command that changes what it shows.
namespace multidrop::drivers::lintec_commands {

/// The characters allowed at each position of a line's text.
using Pattern = std::vector<std::string_view>;

bool matches(std::string_view text, const Pattern& pattern);
bool overlap(const Pattern& one, const Pattern& other);
const Pattern& acknowledgement();
/// Whether the text matches the reply to any command.
bool is_known_reply(std::string_view text);

/// Whether a unit that is not waiting for data is sure to ignore this line. The manual's list of commands is
/// incomplete, but each has a letter, and none begins with 0.
bool is_never_a_command(std::string_view data);

/// One command, ready for the wire.
struct Transaction {
  enum class Kind { read, write, operation, unknown };

  Kind kind = Kind::unknown;
  std::string command;
  std::string data;       ///< The second line of a write.
  Pattern reply_pattern;  ///< The reply to a read, or the echo of a write's data.
  Location location;
  std::string_view meaning;
  Pattern other_form;  ///< A reply to a read that the manual does not list, but a unit may give.
};

/// The transaction for a request, or why there is none.
std::expected<Transaction, std::string> transaction_for(const Request& request);
/// Extracts the requested registers from a reply that matches one of the transaction's patterns.
std::vector<Word> words_in(std::string_view reply, const Request& request);

/// The reply followed by its meaning. It must match one of the transaction's patterns.
std::string explain(std::string_view reply, const Transaction& transaction);

std::optional<Location> locate(std::string_view name);
Table table(std::uint16_t table);
bool is_operation(Location location);

}  // namespace multidrop::drivers::lintec_commands
