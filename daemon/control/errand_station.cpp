#include <fmt/core.h>

#include <filesystem>

#include "daemon/control/errand.h"
#include "drivers/text.h"

namespace multidrop {
namespace {

using Found = std::variant<const StationView*, Note>;

/// The same for two names of one port.
std::string identity_of(const std::string& port) {
  if (!port.starts_with('/')) return lower_case(port);
  std::error_code unreachable;
  const auto device = std::filesystem::weakly_canonical(port, unreachable);
  return unreachable ? port : device.string();
}

/// Differs wherever keys such as `full_scale` or `valve_type` would make the same value mean something else.
std::string scaling_for(const Errand& errand, const Profile& profile) {
  const bool writes_point =
      errand.verb == Errand::Verb::write && errand.first_register.empty() && !errand.words.empty();
  const Point* point = writes_point ? profile.find(errand.words[0]) : nullptr;
  if (point == nullptr) return {};
  const Layout& layout = point->layout;
  auto text = fmt::format("{} {} {} {} {}", layout.label, layout.scale.trimmed().text(),
                          layout.offset.trimmed().text(), layout.decimals.size(), layout.unit);
  for (const Meaning& meaning : layout.meanings) {
    text += fmt::format(" {}={}", meaning.first, to_text(meaning.value));
  }
  return text;
}

Found find_by_name(const Plant& plant, const std::string& name) {
  if (const auto* station = plant.find(name)) return station;
  std::vector<std::string> names;
  for (const auto* bus : plant.buses()) {
    for (const auto* station : bus->stations()) names.push_back(station->name());
  }
  return ended(Ending::bad_input,
               fmt::format("the daemon has no station {}{}", in_quotes(name), did_you_mean(name, names)));
}

Found if_as_described(const StationView& station, const Errand& errand) {
  const Whereabouts& where = errand.where;
  if (!where.model.empty() && where.model != station.profile().model) {
    return ended(Ending::failed, fmt::format("the daemon that holds {} has the model {} there, as station {}",
                                             where.port, station.profile().model, in_quotes(station.name())));
  }
  if (where.scaling != scaling_for(errand, station.profile())) {
    return ended(
        Ending::failed,
        fmt::format("the daemon that holds {} gives this point another scale or meaning; to write in "
                    "its terms, name its station {} and give no --port or --config",
                    where.port, in_quotes(station.name())));
  }
  return &station;
}

Found find_by_place(const Plant& plant, const Errand& errand) {
  const Whereabouts& where = errand.where;
  const auto port = identity_of(where.port);
  for (const auto* bus : plant.buses()) {
    if (identity_of(bus->settings().port.name) != port) continue;
    for (const auto* station : bus->stations()) {
      const bool is_there = station->settings().address.text() == where.address &&
                            station->profile().protocol->traits().name == where.protocol;
      if (is_there) return if_as_described(*station, errand);
    }
    return ended(Ending::failed,
                 fmt::format("a daemon holds {}, and has no {} station at address {}; add one to its "
                             "config and reload it, or stop it",
                             where.port, where.protocol, where.address));
  }
  return ended(Ending::not_here);
}

}  // namespace

Whereabouts whereabouts_of(const Errand& errand, const PortSettings& port, const StationSettings& station) {
  const Profile& profile = *station.profile;
  return {port.name, profile.protocol->traits().name, station.address.text(), profile.model,
          scaling_for(errand, profile)};
}

Found find_station(const Plant& plant, const Errand& errand) {
  return errand.where.port.empty() ? find_by_name(plant, errand.station) : find_by_place(plant, errand);
}

}  // namespace multidrop
