#include "daemon/cli/station_flags.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/cli/flag_values.h"
#include "daemon/host/log.h"
#include "daemon/report/json_writer.h"
#include "drivers/profile_library.h"

namespace multidrop::cli {
namespace {

constexpr const char* name = "instrument";
constexpr const char* pretended_file = "flags";
/// The longest that any built-in model needs.
constexpr Duration cautious_gap = 50ms;

void write_given(JsonWriter& config, const StationFlags::Keys& keys) {
  for (const auto& [key, value] : keys) {
    if (!value.empty()) config.field(key, value);
  }
}

/// Turns `flags:1:52: station "instrument": full_scale: ...` into `--full-scale: ...`.
std::string about_a_flag(const std::string& message) {
  const std::string heading = fmt::format("\"{}\": ", name);
  const auto at = message.find(heading);
  if (!message.starts_with(pretended_file) || at == std::string::npos) return message;
  auto rest = message.substr(at + heading.size());
  const auto colon = rest.find(": ");
  if (colon == std::string::npos || rest.find(' ') < colon) return rest;
  return flag_for(rest.substr(0, colon)) + rest.substr(colon);
}

bool has_address(const ProtocolTraits& traits, const Address& address) {
  if (address.kind == Address::Kind::all) return traits.has_broadcast;
  if (address.kind == Address::Kind::group) return traits.has_groups;
  return address.number >= traits.lowest_address && address.number <= traits.highest_address;
}

}  // namespace

void StationFlags::declare(Arguments& arguments) {
  const auto declare_key = [&](auto& keys, const std::string& key, const std::string& help) {
    arguments.option(flag_for(key), keys[key], help);
  };
  declare_key(bus_, "port", "A serial device, or tcp://host:port, in place of a config");
  declare_key(station_, "model", joined(built_in_models()));
  declare_key(station_, "profile", "A profile of your own, in place of a model");
  declare_key(station_, "address", "The instrument's address, or all");
  declare_key(station_, "protocol", joined(protocol_names()));
  declare_key(bus_, "baud", "Default: the model's factory setting");
  declare_key(bus_, "format", "Such as 8E1. Default: the model's factory setting");
  declare_key(station_, "timeout", "Such as 500ms. Default: the manual's");
  for (const char* key : {"decimals", "full_scale", "unit", "valve_type"})
    declare_key(station_, key, "As in a config");
  for (const auto& option : protocol_options()) declare_key(station_, option.name, joined(option.choices));
  arguments.flag("--take-control", take_control_, "A write may take the instrument out of local control");
  arguments.flag("--echo", echo_, "The adapter hears its own bytes");
  arguments.flag("--rs485", rs485_, "Use the kernel's RS-485 direction control");
}

bool StationFlags::any_given() const {
  const auto given = [](const auto& key) { return !key.second.empty(); };
  return echo_ || rs485_ || take_control_ || std::ranges::any_of(bus_, given) ||
         std::ranges::any_of(station_, given);
}

std::string StationFlags::as_config() const {
  JsonWriter config;
  config.open_object().field("gateway", name).key("buses").open_object().key(name).open_object();
  write_given(config, bus_);
  config.field("echo", echo_).field("rs485", rs485_).key("stations").open_object().key(name).open_object();
  write_given(config, station_);
  if (take_control_) config.field("take_control", true);
  config.field("writable", "all").close_object().close_object().close_object().close_object().close_object();
  return config.take();
}

std::optional<Settings> StationFlags::settings() const {
  if (station_.at("model").empty() && station_.at("profile").empty()) return settings_without_model();
  auto loaded = parse_settings(as_config(), pretended_file, Secrets::skip);
  for (const auto& error : loaded.errors) log::error("{}", about_a_flag(error));
  for (const auto& warning : loaded.warnings) log::warning("{}", about_a_flag(warning));
  return std::move(loaded.settings);
}

/// With no profile to give defaults or set bounds, the protocol's own traits are all there is to go by.
std::optional<Settings> StationFlags::settings_without_model() const {
  if (station_.at("protocol").empty() || bus_.at("baud").empty() || bus_.at("format").empty()) {
    log::error(
        "--port needs --model or --profile; for registers alone, --protocol, --baud and --format will do");
    return std::nullopt;
  }
  FlagValues values;
  const PortSettings port{values.port(bus_.at("port")),
                          {values.baud(bus_.at("baud")), values.format(bus_.at("format"))},
                          echo_,
                          rs485_};
  auto profile = std::make_shared<Profile>();
  profile->protocol = values.protocol(station_.at("protocol"));
  const ProtocolTraits& traits = profile->protocol->traits();
  const auto address = Address::parse(station_.at("address"));
  if (!address || !has_address(traits, *address)) {
    values.reject("address", fmt::format("expected {} to {}", traits.lowest_address, traits.highest_address));
  }
  if (traits.data_bits != 0 && traits.data_bits != port.speed.format.data_bits) {
    values.reject("format", fmt::format("{} needs {} data bits", traits.name, traits.data_bits));
  }
  const StationSettings station{
      .name = name,
      .profile = profile,
      .address = address.value_or(Address{}),
      .options = values.options(station_),
      .all_writable = true,
      .timeout = station_.at("timeout").empty() ? 2s : values.timeout(station_.at("timeout")),
      .gap = std::max(cautious_gap, profile->protocol->gap(port.speed))};
  if (values.report_errors()) return std::nullopt;
  return Settings{.buses = {{name, port, {station}}}};
}

}  // namespace multidrop::cli
