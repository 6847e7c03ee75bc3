#include "daemon/control/errand.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <filesystem>

#include "daemon/bus/frame_text.h"
#include "drivers/text.h"

namespace multidrop {
namespace {

Note ended(Ending ending, std::string error) { return {.error = std::move(error), .ending = ending}; }

/// The same for two names of one port.
std::string identity_of(const std::string& port) {
  if (!port.starts_with('/')) return lower_case(port);
  std::error_code unreachable;
  const auto device = std::filesystem::weakly_canonical(port, unreachable);
  return unreachable ? port : device.string();
}

std::variant<const StationView*, Note> find_by_name(const Plant& plant, const std::string& name) {
  if (const auto* station = plant.find(name)) return station;
  std::vector<std::string> names;
  for (const auto* bus : plant.buses()) {
    for (const auto* station : bus->stations()) names.push_back(station->name());
  }
  const auto suggestion = nearest(name, names);
  return ended(Ending::bad_input,
               fmt::format("there is no station \"{}\"{}", name,
                           suggestion ? fmt::format(" (did you mean \"{}\"?)", *suggestion) : ""));
}

std::variant<const StationView*, Note> find_by_place(const Plant& plant, const Whereabouts& where) {
  const auto port = identity_of(where.port);
  for (const auto* bus : plant.buses()) {
    if (identity_of(bus->settings().port.name) != port) continue;
    for (const auto* station : bus->stations()) {
      if (station->settings().address.text() != where.address) continue;
      if (station->profile().protocol->traits().name != where.protocol) continue;
      if (where.model.empty() || where.model == station->profile().model) return station;
      return ended(Ending::failed, fmt::format("the daemon that holds {} has a {} there, station \"{}\"",
                                               where.port, station->profile().model, station->name()));
    }
    return ended(Ending::failed,
                 fmt::format("a daemon holds {}, and has no {} station at address {}; add one to its "
                             "config and reload it, or stop it",
                             where.port, where.protocol, where.address));
  }
  return ended(Ending::not_here, "");
}

std::string health_of(const Plant& plant) {
  int stations = 0;
  int online = 0;
  for (const auto* bus : plant.buses()) {
    for (const auto* station : bus->stations()) {
      ++stations;
      if (station->availability() == Availability::online) ++online;
    }
  }
  return fmt::format("running, {} of {} stations online", online, stations);
}

std::string shown(const Reading& reading, const std::string& unit) {
  if (!reading.good()) return fmt::format("null ({})", name_of(reading.quality));
  return printable(to_text(reading.value)) + (unit.empty() ? "" : " " + unit);
}

class ErrandRun : public std::enable_shared_from_this<ErrandRun> {
 public:
  ErrandRun(EventLoop& loop, Plant& plant, Errand errand, std::vector<Command> commands, NoteTaker take)
      : loop_(loop),
        plant_(plant),
        errand_(std::move(errand)),
        commands_(std::move(commands)),
        take_(std::move(take)) {
    for (const auto& command : commands_) name_width_ = std::max(name_width_, command.point.size());
  }

  void submit_next() {
    Command command = commands_[next_++];
    // A result comes from deep inside the station, where nothing may be submitted.
    command.done = [self = shared_from_this()](const Result& result) {
      boost::asio::post(self->loop_, [self, result] { self->conclude(result); });
    };
    if (!plant_.submit(errand_.station, std::move(command)))
      take_(ended(Ending::failed, "the station has gone"));
  }

 private:
  void conclude(const Result& result) {
    if (!take_({})) return;
    const StationView* station = plant_.find(errand_.station);
    if (result.operation == Operation::raw) {
      report_raw(result);
    } else {
      report_point(result, station);
    }
    // Among many points, one that the instrument lacks is shown as null and is no failure.
    const bool lacking = errand_.words.empty() && result.reading && result.status == Status::failed;
    if (result.status != Status::ok && result.status != Status::sent && !lacking) {
      const auto& [reason, error] = result.objection;
      const bool misuse = reason == "unknown_point" || reason == "bad_payload" || reason == "not_readable";
      take_(ended(misuse ? Ending::bad_input : Ending::failed,
                  fmt::format("{}: {}", name_of(result.status), error)));
    } else if (next_ < commands_.size()) {
      submit_next();
    } else {
      if (result.operation == Operation::get && errand_.words.empty()) report_alarms(station);
      take_(ended(Ending::done, ""));
    }
  }

  void say(std::string_view name, const std::string& text) const {
    take_({.output = fmt::format("{:<{}}  {}", name, name_width_, text)});
  }

  void report_point(const Result& result, const StationView* station) const {
    const Point* point = station == nullptr ? nullptr : station->profile().find(result.point);
    const char* const kept = result.persisted ? " (in EEPROM)" : "";
    if (result.reading) {
      say(result.point, shown(*result.reading, point == nullptr ? "" : station->scale(*point).unit) + kept);
    } else if (result.status == Status::sent) {
      say(result.point, "sent; there is nothing to read back");
    }
  }

  void report_alarms(const StationView* station) const {
    if (station == nullptr) return;
    const auto& alarms = station->alarms();
    if (!alarms) return;
    std::string active;
    for (const auto& alarm : alarms->active) active += (active.empty() ? "" : ", ") + alarm;
    say("alarms", active.empty() ? "none" : active);
  }

  void report_raw(const Result& result) const {
    if (errand_.verb == Errand::Verb::send) {
      if (!result.bytes_sent.empty()) take_({.output = "> " + printable_frame(result.bytes_sent)});
      if (!result.bytes_received.empty()) take_({.output = "< " + printable_frame(result.bytes_received)});
      if (!result.reply.text.empty()) take_({.output = printable(result.reply.text)});
    }
    for (std::size_t index = 0; index < result.reply.words.size(); ++index) {
      const auto name = errand_.first_register + (index == 0 ? "" : fmt::format("+{}", index));
      const Word word = result.reply.words[index];
      take_({.output = fmt::format("{:<10}{:>7}  0x{:04X}", name, word, word & 0xFFFF)});
    }
    if (result.status == Status::sent) take_({.output = "sent; no reply is due"});
    if (result.status == Status::ok && errand_.verb == Errand::Verb::write) take_({.output = "acknowledged"});
  }

  EventLoop& loop_;
  Plant& plant_;
  Errand errand_;
  std::vector<Command> commands_;
  NoteTaker take_;
  std::size_t next_ = 0;
  std::size_t name_width_ = 0;
};

}  // namespace

void run_errand(EventLoop& loop, Plant& plant, const Errand& errand, NoteTaker take) {
  if (errand.verb == Errand::Verb::health) {
    take({.output = health_of(plant), .ending = Ending::done});
    return;
  }
  const auto found =
      errand.where.port.empty() ? find_by_name(plant, errand.station) : find_by_place(plant, errand.where);
  if (const auto* note = std::get_if<Note>(&found)) {
    take(*note);
    return;
  }
  const StationView& station = *std::get<const StationView*>(found);
  auto commands = commands_for(errand, station.settings());
  if (const auto* objection = std::get_if<Objection>(&commands)) {
    take(ended(Ending::bad_input, objection->error));
    return;
  }
  Errand named = errand;
  named.station = station.name();
  std::make_shared<ErrandRun>(loop, plant, std::move(named),
                              std::get<std::vector<Command>>(std::move(commands)), std::move(take))
      ->submit_next();
}

}  // namespace multidrop
