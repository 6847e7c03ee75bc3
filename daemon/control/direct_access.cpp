#include "daemon/control/direct_access.h"

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <map>

#include "daemon/bus/bus.h"
#include "daemon/bus/bus_runner.h"

namespace multidrop {
namespace {

/// A plant of one bus that polls nothing. The bus keeps all its stations, for the sake of their gaps.
class LoneBus : public Plant {
 public:
  LoneBus(EventLoop& loop, const BusSettings& settings)
      : loop_(loop),
        bus_(
            settings, Duty::commands_only,
            [this](const std::string& name) -> Account& { return accounts_[name]; }, nobody_, Moment::now()) {
  }

  std::vector<const BusView*> buses() const override { return {&bus_}; }

  const StationView* find(std::string_view station) const override {
    const auto index = index_of(station);
    return index ? bus_.stations()[*index] : nullptr;
  }

  bool submit(std::string_view station, Command command) override {
    const auto index = index_of(station);
    if (!index) return false;
    const Point* point = find(station)->profile().find(command.point);
    if (point != nullptr && point->computed) {
      command.objection = {"not_available",
                           point->name + " is kept by the daemon, which does not hold this port"};
    }
    bus_.submit(*index, std::move(command), Moment::now());
    if (!runner_) runner_.emplace(loop_, bus_.settings().port, bus_);
    runner_->nudge();
    return true;
  }

  void wind_down() { bus_.wind_down(Moment::now()); }

 private:
  std::optional<std::size_t> index_of(std::string_view station) const {
    const auto& stations = bus_.settings().stations;
    const auto found = std::ranges::find(stations, station, &StationSettings::name);
    if (found == stations.end()) return std::nullopt;
    return found - stations.begin();
  }

  EventLoop& loop_;
  std::map<std::string, UnsavedAccount> accounts_;
  StationListener nobody_;
  Bus bus_;
  std::optional<BusRunner> runner_;  ///< Not before the first command: a bad errand leaves the port alone.
};

}  // namespace

Ending run_directly(const BusSettings& bus, const Errand& errand, const NoteTaker& take) {
  EventLoop loop;
  LoneBus plant(loop, bus);
  // Dying in the middle of a write could leave an MC-700 waiting for its data, and taking the next line for
  // it.
  boost::asio::signal_set signals(loop, SIGINT, SIGTERM, SIGHUP);
  signals.async_wait([&](const boost::system::error_code& cancelled, int) {
    if (!cancelled) plant.wind_down();
  });

  std::optional<Ending> ending;
  run_errand(loop, plant, errand, [&](const Note& note) {
    ending = note.ending;
    return take(note);
  });
  while (!ending && loop.run_one() != 0) {
  }
  return ending.value_or(Ending::failed);
}

}  // namespace multidrop
