#include "daemon/control/messages.h"

#include <nlohmann/json.hpp>

namespace multidrop::messages {
namespace {

using nlohmann::json;
using std::chrono::seconds;

std::string line_of(const json& message) {
  return message.dump(-1, ' ', false, json::error_handler_t::replace) + '\n';
}

template <typename Enum>
Enum enum_from(const json& value, Enum last) {
  const auto number = value.get<std::uint64_t>();
  if (number > static_cast<std::uint64_t>(last)) throw std::out_of_range("not one of its values");
  return static_cast<Enum>(number);
}

Errand errand_from(const json& message) {
  if (message.at("version") != MULTIDROP_VERSION) throw std::out_of_range("another version");
  Errand errand{.verb = enum_from(message.at("verb"), Errand::Verb::send)};
  message.at("station").get_to(errand.station);
  message.at("port").get_to(errand.where.port);
  message.at("protocol").get_to(errand.where.protocol);
  message.at("address").get_to(errand.where.address);
  message.at("model").get_to(errand.where.model);
  message.at("scaling").get_to(errand.where.scaling);
  message.at("words").get_to(errand.words);
  message.at("all").get_to(errand.all_points);
  message.at("register").get_to(errand.first_register);
  message.at("table").get_to(errand.table);
  message.at("count").get_to(errand.count);
  message.at("commissioning").get_to(errand.commissioning);
  if (message.contains("persist")) errand.persist = message.at("persist").get<bool>();
  if (message.contains("expires"))
    errand.expires = WallTime{seconds{message.at("expires").get<std::uint32_t>()}};
  return errand;
}

Note note_from(const json& message) {
  Note note{message.at("output").get<std::string>(), message.at("error").get<std::string>()};
  if (message.contains("ending")) note.ending = enum_from(message.at("ending"), Ending::not_here);
  return note;
}

template <typename Message>
std::optional<Message> decode(std::string_view line, Message (*convert)(const json&)) {
  try {
    return convert(json::parse(line));
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

}  // namespace

std::string encode(const Errand& errand) {
  json message;
  message["version"] = MULTIDROP_VERSION;
  message["verb"] = static_cast<int>(errand.verb);
  message["station"] = errand.station;
  message["port"] = errand.where.port;
  message["protocol"] = errand.where.protocol;
  message["address"] = errand.where.address;
  message["model"] = errand.where.model;
  message["scaling"] = errand.where.scaling;
  message["words"] = errand.words;
  message["all"] = errand.all_points;
  message["register"] = errand.first_register;
  message["table"] = errand.table;
  message["count"] = errand.count;
  message["commissioning"] = errand.commissioning;
  if (errand.persist) message["persist"] = *errand.persist;
  if (errand.expires)
    message["expires"] = std::chrono::floor<seconds>(errand.expires->time_since_epoch()).count();
  return line_of(message);
}

std::string encode(const Note& note) {
  json message;
  message["output"] = note.output;
  message["error"] = note.error;
  if (note.ending) message["ending"] = static_cast<int>(*note.ending);
  return line_of(message);
}

std::optional<Errand> decode_errand(std::string_view line) { return decode(line, errand_from); }

std::optional<Note> decode_note(std::string_view line) { return decode(line, note_from); }

}  // namespace multidrop::messages
