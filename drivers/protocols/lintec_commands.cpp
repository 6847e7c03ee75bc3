#include "drivers/protocols/lintec_commands.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "drivers/protocols/framing.h"

namespace multidrop::drivers::lintec_commands {
namespace {

constexpr std::string_view any_character =
    R"( !"#$%&'()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\]^_`abcdefghijklmnopqrstuvwxyz{|}~)";

constexpr std::string_view any_code = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

struct Register {
  enum class Encoding { decimal, hexadecimal, text };

  std::string name;  ///< The read command, if there is one.
  std::string_view meaning;
  Pattern reading;    ///< Empty if it cannot be read.
  std::string write;  ///< The two-step write command, if there is one.
  Pattern data;
  Pattern echo;
  Encoding encoding = Encoding::decimal;
  std::string_view prefix;  ///< Precedes the text, and is not part of any register.
  Pattern other_form;       ///< As in `Transaction`.

  int size() const {
    return encoding == Encoding::text ? static_cast<int>(reading.size() - prefix.size()) : 1;
  }
};

struct Operation {
  std::string command;
  Location location;
  std::optional<Word> word;  ///< The value written; nothing if any value triggers the operation.
};

/// One letter of a status word.
struct Letter {
  std::string_view command;
  std::size_t position;
  char letter;
  std::string_view meaning;
};

constexpr auto status_letters = std::to_array<Letter>({
    {"ST", 0, 'D', "alarm A disabled"},
    {"ST", 0, 'E', "alarm A enabled"},
    {"ST", 1, 'D', "alarm B disabled"},
    {"ST", 1, 'E', "alarm B enabled"},
    {"ST", 2, 'A', "analog control"},
    {"ST", 2, 'D', "digital control"},
    {"ST", 3, 'H', "valve held"},
    {"ST", 3, 'S', "valve controlling"},
    {"ST", 3, '1', "most valve voltage"},
    {"ST", 3, '0', "least valve voltage"},
    {"ST", 4, 'F', "fast response"},
    {"ST", 5, 'C', "closes below 2 %"},
    {"ST", 5, 'H', "holds below 2 %"},
    {"ST", 5, 'N', "controls below 2 %"},
    {"RA", 0, '0', "no alarm A"},
    {"RA", 0, 'P', "the +15 V supply is low"},
    {"RA", 0, '2', "the total has reached level 2"},
    {"RA", 0, 'C', "the flow is off its setpoint"},
    {"RA", 0, 'F', "the rotary switch is set wrongly"},
    {"RA", 1, '0', "no alarm B"},
    {"RA", 1, 'Z', "the zero has drifted"},
    {"RA", 1, 'V', "the valve voltage has changed"},
    {"RA", 1, '1', "the total has reached level 1"},
    {"RI", 0, 'D', "total alarm 1 disabled"},
    {"RI", 0, 'E', "total alarm 1 enabled"},
    {"RI", 1, 'D', "total alarm 2 disabled"},
    {"RI", 1, 'E', "total alarm 2 enabled"},
    {"RI", 2, 'G', "counting"},
    {"RI", 2, 'S', "not counting"},
});

std::vector<Register> list_registers() {
  using enum Register::Encoding;
  const auto digit = decimal_digits;
  const Pattern two(2, digit);
  const Pattern five(5, digit);
  const Pattern positive{"+", digit, digit, digit, digit, digit};
  const Pattern either_sign{"+-", digit, digit, digit, digit, digit};
  const Pattern characters(5, any_character);
  const Pattern group{"G", digits_and_capitals};
  const Pattern baud_code{"0", "123456"};
  const Pattern format_code{"0", "123456789ABC"};
  // The manual lists only F for the response speed, which suggests that there are others.
  const Pattern status{"DE", "DE", "AD", "HS10", digits_and_capitals.substr(10), "CHN"};

  std::vector<Register> rows{
      {"OR", "flow, in 0.01 % of full scale", either_sign},
      {"SR", "setpoint in use, in 0.01 % of full scale", positive},
      {"SA", "analog setpoint, in 0.01 % of full scale", either_sign},
      {"SD", "digital setpoint, in 0.01 % of full scale", positive, "SW", five, positive},
      {"FR", "variable range, in 0.0001", five, "FW", five, five},
      {"VR", "valve voltage, in 0.01 %", five},
      {"ST", "status", status, {}, {}, {}, text},
      {"AR", "alarm A range, in % of the setpoint", two, "AW", two, two},
      {"BR", "alarm B range, in % of the setpoint", two, "BW", two, two},
      {"RA", "alarm codes", {"0P2CF", "0ZV1"}, {}, {}, {}, text},
      {"TR", "alarm timer, in seconds", two, "TW", two, two},
      {"T2", "alarm off timer, in seconds", two, "T1", two, two},
      {"DR", "device number", two, "DW", two, two},
      {"GR", "group", group, "GW", group, group, text, "G"},
      {"PR", "setpoint at power-on, in 0.01 % of full scale", either_sign, "PW", five, positive},
      {"LR", "ramp time, in seconds", Pattern(4, digit), "LW", five, five},
      {"IR", "total, in counts", positive},
      {"1R", "total alarm level 1, in counts", positive, "1W", five, five},
      {"2R", "total alarm level 2, in counts", positive, "2W", five, five},
      {"RI", "totaliser", {"DE", "DE", "GS"}, {}, {}, {}, text},
      {"TS", "baud rate code", {}, "TS", baud_code, baud_code, hexadecimal},
      {"TP", "format code", {}, "TP", format_code, format_code, hexadecimal},
  };
  for (Register& row : rows) {
    // The lists of status letters are incomplete, and the ramp time is written with five digits.
    if (row.encoding == text && row.write.empty()) row.other_form.assign(row.reading.size(), any_code);
    if (row.name == "LR") row.other_form = five;
  }
  for (const char number : digit) {
    rows.push_back(
        {{'R', number}, "preset, in 0.01 % of full scale", positive, {'W', number}, five, positive});
  }
  for (const char number : digit.substr(0, 4)) {
    rows.push_back({{'M', number}, "memory", characters, {'U', number}, characters, acknowledgement(), text});
  }
  for (const char* const name : {"ZS", "RE", "BS", "CL", "II", "IM", "S", "P"}) rows.push_back({name});
  return rows;
}

const std::vector<Register>& registers() {
  static const auto rows = list_registers();
  return rows;
}

std::vector<Operation> list_operations() {
  std::vector<Operation> rows;
  const auto add = [&](std::string command, std::string_view name, std::optional<Word> word) {
    rows.push_back({std::move(command), locate(name).value_or(Location{}), word});
  };
  const auto add_letters = [&](std::string_view name, std::string_view letters, std::string_view commands) {
    for (std::size_t index = 0; index < letters.size(); ++index) {
      add(std::string{commands.substr(3 * index, 2)}, name, letters[index]);
    }
  };
  add_letters("ST.0", "DE", "DA EA");
  add_letters("ST.1", "DE", "DB EB");
  add_letters("ST.2", "AD", "CA CD");
  add_letters("ST.3", "HS10", "VH VS VO VC");
  add_letters("ST.5", "CHN", "C3 C4 CN");
  add_letters("RI.0", "DE", "D1 E1");
  add_letters("RI.1", "DE", "D2 E2");
  add_letters("RI.2", "GS", "IG IS");
  add_letters("P", "AD", "PA PD");
  for (const char* const name : {"ZS", "RE", "BS", "CL", "II", "IM"}) add(name, name, std::nullopt);
  for (Word preset = 0; preset <= 9; ++preset) add(fmt::format("S{}", preset), "S", preset);
  return rows;
}

const std::vector<Operation>& operations() {
  static const auto rows = list_operations();
  return rows;
}

Location start_of(const Register& row) { return {static_cast<std::uint16_t>(&row - registers().data()), 0}; }

Transaction read_transaction(const Register& row) {
  return {Transaction::Kind::read, row.name, {}, row.reading, start_of(row), row.meaning, row.other_form};
}

Transaction operation_transaction(const Operation& operation) {
  return {.kind = Transaction::Kind::operation, .command = operation.command, .location = operation.location};
}

std::expected<Transaction, std::string> write_transaction(const Register& row, std::string data) {
  if (!matches(data, row.data)) {
    std::string example;
    for (const auto allowed : row.data) example += allowed.contains('1') ? '1' : allowed[0];
    return std::unexpected(fmt::format("{} needs data of the form \"{} {}\"", row.write, row.write, example));
  }
  return Transaction{
      Transaction::Kind::write, row.write, std::move(data), row.echo, start_of(row), row.meaning};
}

std::expected<Transaction, std::string> transaction_for_raw(std::string_view text) {
  if (auto error = raw_text_error(text); !error.empty()) return std::unexpected(error);
  const auto command = text.substr(0, text.find(' '));
  std::string data{text.substr(std::min(command.size() + 1, text.size()))};
  if (command.empty() || !consists_of(command, digits_and_capitals)) {
    return std::unexpected(
        "a Lintec command is in capitals, without the device number: OR, VC or \"SW 05000\"");
  }
  const auto no_data = [&](Transaction transaction) -> std::expected<Transaction, std::string> {
    if (data.empty()) return transaction;
    return std::unexpected(fmt::format("{} takes no data", command));
  };
  for (const auto& row : registers()) {
    if (row.write == command) return write_transaction(row, data);
    if (row.name == command && !row.reading.empty()) return no_data(read_transaction(row));
  }
  const auto operation = std::ranges::find(operations(), command, &Operation::command);
  if (operation != operations().end()) return no_data(operation_transaction(*operation));
  return Transaction{.command = std::string{command}, .data = std::move(data)};
}

std::expected<Transaction, std::string> transaction_for_write(const Register& row, const Request& request) {
  if (row.write.empty()) {
    for (const auto& operation : operations()) {
      if (operation.location != request.first || request.words.size() != 1) continue;
      if (!operation.word || operation.word == request.words[0]) return operation_transaction(operation);
    }
    return std::unexpected("no command writes that value to this register");
  }
  if (request.first.number != 0 || std::ssize(request.words) != row.size()) {
    return std::unexpected(fmt::format("{} is written whole", row.name));
  }
  if (row.encoding == Register::Encoding::hexadecimal)
    return write_transaction(row, fmt::format("{:02X}", request.words[0]));
  if (row.encoding == Register::Encoding::decimal) {
    return write_transaction(row, fmt::format("{:0{}}", request.words[0], row.data.size()));
  }
  std::string data{row.prefix};
  // Shorter text comes padded with zeros, which the line cannot carry.
  for (const Word word : request.words) data += word == 0 ? ' ' : static_cast<char>(std::clamp(word, 0, 127));
  return write_transaction(row, std::move(data));
}

}  // namespace

bool matches(std::string_view text, const Pattern& pattern) {
  return std::ranges::equal(
      text, pattern, [](char character, std::string_view allowed) { return allowed.contains(character); });
}

bool overlap(const Pattern& one, const Pattern& other) {
  return !one.empty() && std::ranges::equal(one, other, [](std::string_view left, std::string_view right) {
    return left.find_first_of(right) != std::string_view::npos;
  });
}

const Pattern& acknowledgement() {
  static const Pattern pattern{"A", "K"};
  return pattern;
}

bool is_never_a_command(std::string_view data) {
  return consists_of(data, data.starts_with('0') ? hex_digits : decimal_digits);
}

bool is_known_reply(std::string_view text) {
  return !text.empty() && std::ranges::any_of(registers(), [&](const Register& row) {
    return matches(text, row.reading) || matches(text, row.echo);
  });
}

std::expected<Transaction, std::string> transaction_for(const Request& request) {
  if (request.kind == Request::Kind::raw) return transaction_for_raw(request.text);
  const auto& row = registers().at(request.first.table);
  if (request.kind == Request::Kind::write) return transaction_for_write(row, request);
  if (row.reading.empty()) return std::unexpected("this register cannot be read");
  if (request.count < 1 || request.count > row.size() - request.first.number) {
    return std::unexpected(fmt::format("the registers run past the end of {}", row.name));
  }
  return read_transaction(row);
}

std::vector<Word> words_in(std::string_view reply, const Request& request) {
  const auto& row = registers().at(request.first.table);
  if (row.encoding == Register::Encoding::text) {
    const auto wanted = reply.substr(row.prefix.size() + request.first.number, request.count);
    return {wanted.begin(), wanted.end()};
  }
  const Word magnitude = parse_number(reply.substr(reply.find_first_of(decimal_digits))).value_or(0);
  return {reply.starts_with('-') ? -magnitude : magnitude};
}

std::string explain(std::string_view reply, const Transaction& transaction) {
  if (transaction.meaning.empty()) return std::string{reply};
  std::string details;
  for (const auto& [command, position, letter, meaning] : status_letters) {
    if (command != transaction.command || reply.at(position) != letter) continue;
    details.append(details.empty() ? ": " : ", ").append(meaning);
  }
  return fmt::format("{} ({}{})", reply, transaction.meaning, details);
}

std::optional<Location> locate(std::string_view name) {
  const auto point = name.find('.');
  const auto row = std::ranges::find(registers(), upper_case(name.substr(0, point)), &Register::name);
  const auto position = point == std::string_view::npos ? 0 : parse_number(name.substr(point + 1));
  if (row == registers().end() || !position || *position >= row->size()) return std::nullopt;
  return Location{start_of(*row).table, static_cast<std::uint16_t>(*position)};
}

Table table(std::uint16_t table) {
  const auto& row = registers().at(table);
  const int by_operation = is_operation({table, 0}) ? 1 : 0;
  return {.max_read = row.reading.empty() ? 0 : row.size(),
          .max_write = row.write.empty() ? by_operation : row.size(),
          .written_by_operations = by_operation != 0};
}

bool is_operation(Location location) {
  return std::ranges::find(operations(), location, &Operation::location) != operations().end();
}

}  // namespace multidrop::drivers::lintec_commands
