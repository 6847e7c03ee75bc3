#include "daemon/control/errand.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>

#include "daemon/control/errand_report.h"
#include "drivers/survey.h"

namespace multidrop {
namespace {

constexpr std::string_view alarms_label = "alarms";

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

/// Some replies equal their request, so an adapter's echo could pass for one. Unless polls have done so, a
/// read whose reply cannot shows the bus first whether there is an echo.
std::optional<Command> echo_check_before(const Command& command, const StationView& station) {
  if (command.operation != Operation::raw || station.availability() == Availability::online)
    return std::nullopt;
  const StationSettings& settings = station.settings();
  const Protocol& protocol = *station.profile().protocol;
  if (!protocol.make_codec(settings.address, settings.options)->begin(command.request).mirrored) {
    return std::nullopt;
  }
  return Command{.operation = Operation::raw, .request = survey::probe(protocol)};
}

class ErrandRun : public std::enable_shared_from_this<ErrandRun> {
 public:
  ErrandRun(EventLoop& loop, Plant& plant, Errand errand, std::vector<Command> commands, NoteTaker take)
      : loop_(loop),
        plant_(plant),
        errand_(std::move(errand)),
        commands_(std::move(commands)),
        take_(std::move(take)),
        overview_(commands_.front().operation == Operation::get && errand_.words.empty()),
        name_width_(overview_ ? alarms_label.size() : 0) {
    for (const auto& command : commands_) name_width_ = std::max(name_width_, command.point.size());
  }

  void start(const StationView& station) {
    errand_.station = station.name();
    profile_ = station.settings().profile;
    if (auto check = echo_check_before(commands_.front(), station)) {
      submit(std::move(*check), &ErrandRun::go_on);
    } else {
      go_on({});
    }
  }

 private:
  void submit(Command command, void (ErrandRun::*then)(const Result&)) {
    // A result comes from deep inside the station, where nothing may be submitted.
    command.done = [self = shared_from_this(), then](const Result& result) {
      boost::asio::post(self->loop_, [self, then, result] {
        if (self->take_({}) && self->station_remains()) (*self.*then)(result);
      });
    };
    plant_.submit(errand_.station, std::move(command));
  }

  /// A reload can take the station away, or give its name to another kind of instrument.
  bool station_remains() const {
    const StationView* station = plant_.find(errand_.station);
    if (station != nullptr && station->settings().profile == profile_) return true;
    take_(ended(Ending::failed, "a reload changed the station while the command was under way"));
    return false;
  }

  void go_on(const Result& /*earlier*/) { submit(commands_[next_++], &ErrandRun::conclude); }

  void conclude(const Result& result) {
    const StationView& station = *plant_.find(errand_.station);
    if (result.operation == Operation::raw) {
      for (auto& line : errand_report::raw_lines(errand_, result, *profile_->protocol))
        take_({std::move(line)});
    } else if (const auto value = errand_report::value_in(result, station); !value.empty()) {
      say(result.point, value);
    }
    // Among many points, one that the instrument lacks is shown as null and is no failure.
    const bool lacking = overview_ && result.reading && result.status == Status::failed;
    if (result.status != Status::ok && result.status != Status::sent && !lacking) {
      take_(errand_report::failure(errand_, result));
    } else if (next_ < commands_.size()) {
      go_on(result);
    } else {
      const auto& alarms = station.alarms();
      if (overview_ && alarms) say(alarms_label, errand_report::alarms_in(*alarms));
      take_(ended(Ending::done));
    }
  }

  void say(std::string_view name, std::string_view text) const {
    take_({.output = errand_report::row(name, name_width_, text)});
  }

  EventLoop& loop_;
  Plant& plant_;
  Errand errand_;
  std::vector<Command> commands_;
  NoteTaker take_;
  bool overview_;  ///< A read that names no point.
  std::size_t name_width_;
  std::shared_ptr<const Profile> profile_;
  std::size_t next_ = 0;
};

}  // namespace

void run_errand(EventLoop& loop, Plant& plant, const Errand& errand, NoteTaker take) {
  if (errand.verb == Errand::Verb::health) {
    take({.output = health_of(plant), .ending = Ending::done});
    return;
  }
  const auto found = find_station(plant, errand);
  if (const auto* note = std::get_if<Note>(&found)) {
    take(*note);
    return;
  }
  const StationView& station = *std::get<const StationView*>(found);
  auto commands = commands_for(errand, station.settings());
  if (const auto* note = std::get_if<Note>(&commands)) {
    take(*note);
    return;
  }
  std::make_shared<ErrandRun>(loop, plant, errand, std::get<std::vector<Command>>(std::move(commands)),
                              std::move(take))
      ->start(station);
}

}  // namespace multidrop
