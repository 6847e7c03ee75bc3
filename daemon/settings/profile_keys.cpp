#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "daemon/settings/names.h"
#include "daemon/settings/sections.h"
#include "daemon/settings/station_keys.h"
#include "drivers/text.h"

namespace multidrop::config {
namespace {

constexpr std::array shaping_keys{"protocol", "decimals", "full_scale", "unit", "valve_type"};

/// A built-in model, or else a user's file.
struct ProfileSource {
  std::string model;
  std::filesystem::path file;
};

std::optional<ProfileSource> read_source(StationKeys& keys, const Loading& loading) {
  const bool own = keys.own("model") || keys.own("profile");
  const Setting model = own ? keys.own("model") : keys.inherited("model");
  const Setting file = own ? keys.own("profile") : keys.inherited("profile");
  if (model && file) {
    file.error("give model or profile, not both");
  } else if (model) {
    if (const auto name = model.choice(built_in_models())) return ProfileSource{.model = *name};
  } else if (file) {
    if (const auto path = loading.path(file)) return ProfileSource{.file = *path};
  } else if (!keys.station().is_scalar() && !keys.station().is_list()) {
    keys.own("model").error("it is missing; name a model, or a profile of your own");
  }
  return std::nullopt;
}

std::vector<std::string> protocol_names() {
  std::vector<std::string> names;
  for (const Protocol* protocol : all_protocols()) names.push_back(protocol->traits().name);
  return names;
}

ProfileOptions read_options(StationKeys& keys) {
  ProfileOptions options;
  options.protocol = keys.get("protocol").choice(protocol_names()).value_or("");
  options.decimals = keys.get("decimals").integer(0, 9);
  options.full_scale = keys.get("full_scale").decimal();
  if (options.full_scale && *options.full_scale <= Decimal(0))
    keys.get("full_scale").error("it must be above zero");
  options.unit = keys.get("unit").text();
  if (const auto fault =
          options.unit && !options.unit->empty() ? fault_in_label(*options.unit) : std::nullopt) {
    keys.get("unit").error("it " + *fault);
  }
  if (const auto valve = keys.get("valve_type").choice({"normally-closed", "normally-open"})) {
    options.valve_type = *valve == "normally-open" ? ValveType::normally_open : ValveType::normally_closed;
  }
  return options;
}

/// Returns whether the option was set.
bool leave_out(ProfileOptions& options, std::string_view key) {
  if (key == "protocol") return !std::exchange(options.protocol, {}).empty();
  if (key == "decimals") return std::exchange(options.decimals, {}).has_value();
  if (key == "full_scale") return std::exchange(options.full_scale, {}).has_value();
  if (key == "unit") return std::exchange(options.unit, {}).has_value();
  return key == "valve_type" && std::exchange(options.valve_type, {}).has_value();
}

const LoadedProfile& load_once(const ProfileSource& source, const ProfileOptions& options, Loading& loading) {
  const auto [entry, fresh] = loading.profiles.try_emplace(fmt::format(
      "{}\n{}\n{}\n{}\n{}\n{}\n{}", source.model, source.file.string(), options.protocol,
      options.decimals.value_or(-1), options.full_scale ? options.full_scale->text() : "",
      options.unit.value_or("\n"), options.valve_type ? static_cast<int>(*options.valve_type) : -1));
  if (fresh)
    entry->second =
        source.model.empty() ? load_profile(source.file, options) : load_model(source.model, options);
  return entry->second;
}

/// Leaves out the options that the model has no use for, and returns whether there were any.
bool pass_over_unused(const LoadedProfile& loaded, ProfileOptions& options, StationKeys& keys) {
  bool passed_over = false;
  for (const OptionError& error : loaded.option_errors) {
    const bool foreign_protocol =
        error.key == "protocol" && keys.get("protocol").inherited() &&
        std::count(loaded.protocols.begin(), loaded.protocols.end(), options.protocol) == 0;
    if ((error.unused || foreign_protocol) && leave_out(options, error.key)) {
      keys.get(error.key).does_not_suit(error.message);
      passed_over = true;
    }
  }
  return passed_over;
}

}  // namespace

std::shared_ptr<const Profile> read_profile(StationKeys& keys, Loading& loading) {
  yaml::Problems& problems = keys.station().problems();
  const std::size_t errors_before = problems.error_count();
  const auto source = read_source(keys, loading);
  ProfileOptions options = read_options(keys);
  if (!source) return nullptr;
  // An option that could not be read would be reported again, as missing.
  const bool options_sound = problems.error_count() == errors_before;

  const LoadedProfile* loaded = &load_once(*source, options, loading);
  while (pass_over_unused(*loaded, options, keys)) loaded = &load_once(*source, options, loading);
  for (const auto& error : loaded->errors) problems.adopt_error(error);
  for (const OptionError& error : loaded->option_errors) {
    if (options_sound || keys.get(error.key)) keys.get(error.key).error(error.message);
  }
  for (const auto* key : shaping_keys) {
    if (ProfileOptions used = options; leave_out(used, key)) keys.inherited(key).suits();
  }
  return loaded->profile;
}

}  // namespace multidrop::config
