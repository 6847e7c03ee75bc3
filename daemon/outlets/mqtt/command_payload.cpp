#include "daemon/outlets/mqtt/command_payload.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <set>

#include "base/text.h"
#include "base/timestamp.h"
#include "base/yaml/field.h"

namespace multidrop::mqtt {
namespace {

using Json = nlohmann::json;
using GroupMembers = std::vector<station::GroupCommand::Member>;

/// Fills in a command from a JSON string or object. It uses the SAX interface, because a parsed document
/// would hold 5.1 as a double. It continues after a problem, so that the result can still carry the `id`.
class PayloadReader : public Json::json_sax_t {
 public:
  /// With `members`, the payload has `values` in place of `value`.
  PayloadReader(station::Command& command, GroupMembers* members) : command_(command), members_(members) {}

  const std::string& problem() const { return problem_; }

  bool null() override { return on_scalar(Type::null, ""); }
  bool boolean(bool flag) override { return on_scalar(Type::flag, flag ? "true" : "false"); }
  bool number_integer(number_integer_t number) override {
    return on_scalar(Type::number, std::to_string(number));
  }
  bool number_unsigned(number_unsigned_t number) override {
    return on_scalar(Type::number, std::to_string(number));
  }
  bool number_float(number_float_t /*number*/, const string_t& digits) override {
    return on_scalar(Type::number, digits);
  }
  bool string(string_t& text) override { return on_scalar(Type::text, text); }
  bool binary(binary_t& /*bytes*/) override { return false; }

  bool start_object(std::size_t /*size*/) override {
    return ++depth_ == 1 || in_values() || reject_nesting();
  }
  bool start_array(std::size_t /*size*/) override { return reject_nesting() && ++depth_ > 1; }
  bool end_object() override { return --depth_ >= 0; }
  bool end_array() override { return end_object(); }

  bool key(string_t& name) override {
    if (in_values()) return add_member(name);
    if (depth_ > 1) return true;
    key_ = name;
    return keys_.insert(name).second || reject(fmt::format(R"("{}" is given twice)", printable(name)));
  }

  bool parse_error(std::size_t position, const std::string& /*token*/,
                   const Json::exception& error) override {
    constexpr int number_overflow = 406;
    reject(error.id == number_overflow ? "the number is too large"
                                       : fmt::format("the payload is not valid JSON (at byte {})", position));
    return false;
  }

 private:
  enum class Type { null, flag, number, text };

  bool on_scalar(Type type, const std::string& text) {
    if (in_values() && problem_.empty()) return read_value(type, text, members_->back().value);
    if (depth_ > 1) return true;
    if (key_ == "value" && members_ == nullptr) {
      read_value(type, text, command_.value);
    } else if (key_ == "values" && members_ != nullptr) {
      reject(R"("values" must be an object such as {"argon/setpoint":5})");
    } else if (key_ == "lease") {
      read_duration(text, config::min_lease, config::max_lease, command_.lease);
    } else if (key_ == "ramp") {
      read_duration(text, station::min_ramp, station::max_ramp, command_.ramp);
    } else if (key_ == "id") {
      if (type == Type::flag || text.size() > max_command_id) {
        return reject(fmt::format(R"("id" must be text of at most {} bytes)", max_command_id));
      }
      if (type != Type::null) command_.id = text;
    } else if (key_ == "persist") {
      if (type != Type::flag) return reject(R"("persist" must be true or false)");
      command_.persist = text == "true";
    } else if (key_ == "expires") {
      command_.expires = parse_time(text);
      if (!command_.expires) return reject(R"("expires" must be a time such as 2026-03-01T08:15:00Z)");
    } else {
      reject(fmt::format(R"(unknown key "{}"; the keys are {}, id, persist, expires, lease and ramp)",
                         printable(key_), members_ != nullptr ? "values" : "value"));
    }
    return true;
  }

  bool in_values() const { return members_ != nullptr && depth_ == 2 && key_ == "values"; }

  bool add_member(const std::string& name) {
    if (members_->size() == station::max_group_members)
      return reject(fmt::format(R"("values" has more than {} members)", station::max_group_members));
    if (std::ranges::count(*members_, name, &station::GroupCommand::Member::name) > 0)
      return reject(fmt::format("{} is given twice", in_quotes(name)));
    if (std::ranges::count(name, '/') != 1 || printable(name) != name)
      return reject(
          fmt::format("{} does not name a station and a point, as argon/setpoint does", in_quotes(name)));
    members_->push_back({name});
    return true;
  }

  bool read_value(Type type, const std::string& text, std::string& value) {
    if (type == Type::null) return reject("null is not a value that can be written");
    value = trimmed(text);
    if (members_ != nullptr && (value.empty() || printable(value) != value))
      return reject("a value is empty, or holds control characters");
    return true;
  }

  void read_duration(const std::string& text, Duration shortest, Duration longest,
                     std::optional<Duration>& duration) {
    const auto given = yaml::parse_duration(trimmed(text));
    if (command_.operation != station::Operation::set) {
      reject(fmt::format(R"("{}" goes only with a write)", key_));
    } else if (given < shortest || given > longest) {
      reject(fmt::format(R"("{}" must be a time from {} to {} with its unit, such as "10s")", key_,
                         yaml::duration_text(shortest), yaml::duration_text(longest)));
    } else {
      duration = given;
    }
  }

  bool reject_nesting() { return reject("a value must be a number, a word, true or false"); }

  bool reject(std::string problem) {
    if (problem_.empty()) problem_ = std::move(problem);
    return true;
  }

  station::Command& command_;
  GroupMembers* members_;
  std::string problem_;
  std::string key_ = "value";
  std::set<std::string> keys_;
  int depth_ = 0;
};

/// Returns what is wrong with the payload, or an empty string.
std::string read_payload(std::string_view payload, station::Command& command, GroupMembers* members) {
  const std::size_t max_size = members != nullptr ? max_group_command : max_command;
  if (payload.size() > max_size) return fmt::format("the payload is longer than {} bytes", max_size);
  const bool needs_value = command.operation != station::Operation::get;
  const bool binary = !is_utf8(payload) || payload.contains('\0');
  if (binary) return "the payload is not UTF-8 text";

  // Windows tools put a byte-order mark before UTF-8 text.
  constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
  if (payload.starts_with(byte_order_mark)) payload.remove_prefix(byte_order_mark.size());
  const std::string_view text = trimmed(payload);
  if (members != nullptr && !text.starts_with('{')) return R"(the payload must be an object with "values")";
  const bool is_json = text.starts_with('{') ||
                       (needs_value && (text.starts_with('"') || text.starts_with('[') || text == "null"));
  if (is_json) {
    PayloadReader reader(command, members);
    Json::sax_parse(text, &reader);
    if (!reader.problem().empty() || members != nullptr) return reader.problem();
  } else {
    command.value = text;
  }

  // Dashboard buttons always send something, so a `get` ignores its value.
  if (!needs_value) command.value.clear();
  if (needs_value && command.value.empty())
    return text.empty() ? "the payload is empty" : "the payload has no value";
  if (printable(command.value) != command.value) return "the value holds control characters";
  return {};
}

void read_message(const Message& message, bool require_expires, station::Command& command,
                  GroupMembers* members) {
  std::string problem = read_payload(message.payload, command, members);
  if (!problem.empty()) command.value.clear();
  if (message.expiry) {
    const WallTime expires = std::chrono::system_clock::now() + *message.expiry;
    command.expires = std::min(command.expires.value_or(expires), expires);
  }
  // An empty retained message is what clears a retained command.
  if (message.retained && !message.payload.empty()) {
    command.error = {"retained",
                     "the broker had retained this command, so it may be old; publish commands without the "
                     "retain flag, and clear this one with an empty retained message"};
  } else if (!problem.empty()) {
    command.error = {"bad_payload", std::move(problem)};
  } else if (require_expires && !command.expires) {
    command.error = {"expires_required", R"(this gateway takes only commands with an "expires" time)"};
  }
}

}  // namespace

station::Command read_command(const CommandTopic& topic, const Message& message, bool require_expires) {
  station::Command command{.operation = topic.operation, .point = std::string(topic.point)};
  read_message(message, require_expires, command, nullptr);
  if (command.operation == station::Operation::lease) command.value = lower_case(command.value);
  return command;
}

station::GroupCommand read_group_command(const Message& message, bool require_expires) {
  station::GroupCommand command;
  read_message(message, require_expires, command.common, &command.members);
  return command;
}

}  // namespace multidrop::mqtt
