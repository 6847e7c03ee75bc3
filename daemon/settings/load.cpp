#include "daemon/settings/load.h"

#include <fmt/core.h>
#include <malloc.h>
#include <unistd.h>

#include <array>

#include "daemon/host/environment.h"
#include "daemon/settings/endpoint.h"
#include "daemon/settings/names.h"
#include "daemon/settings/sections.h"
#include "drivers/text.h"
#include "drivers/yaml/document.h"

namespace multidrop {
namespace config {
namespace {

std::string host_name() {
  std::array<char, 256> name{};
  return gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "";
}

std::string read_gateway(const Field& field) {
  if (field) {
    const auto name = field.text();
    if (const auto fault = name ? fault_in_topic_level(*name) : std::nullopt)
      field.error("the name " + *fault);
    return name.value_or("");
  }
  std::string name = host_name();
  if (environment("MULTIDROP_IN_CONTAINER") == "1") {
    field.error("a name is required in a container, where the host name is random; add \"gateway: NAME\"");
  } else if (const auto fault = fault_in_topic_level(name)) {
    field.error("a name is required here, since the host name " + *fault);
  }
  return name;
}

std::optional<HttpSettings> read_http(const Field& field) {
  if (!field) return std::nullopt;
  Mapping keys(field);
  const Field listen = keys.require("listen");
  keys.reject_unknown_keys();
  const auto text = listen.text();
  if (!text) return std::nullopt;
  if (const auto endpoint = parse_endpoint(*text)) return HttpSettings{*endpoint};
  listen.error("expected an address and a port from 1 to 65535, such as 127.0.0.1:8485");
  return std::nullopt;
}

Settings read_top(const Field& document, Loading& loading) {
  Mapping keys(document);
  Settings settings;
  settings.gateway = read_gateway(keys.get("gateway"));
  settings.state_dir = loading.path(keys.get("state_dir")).value_or(default_state_dir());
  settings.spool_size = keys.get("spool_size").size().value_or(settings.spool_size);
  settings.mqtt = read_mqtt(keys.get("mqtt"), settings.gateway, loading);
  settings.http = read_http(keys.get("http"));
  settings.buses = read_buses(keys.require("buses"), loading);
  keys.reject_unknown_keys();
  return settings;
}

}  // namespace

std::optional<std::filesystem::path> Loading::path(const Field& field) const {
  constexpr std::size_t longest_path = 1024;
  const auto text = field.text();
  if (!text) return std::nullopt;
  if (text->empty() || text->size() > longest_path || printable(*text) != *text) {
    field.error(in_quotes(*text) + " is not a usable path");
  } else if (text->starts_with('~') || text->starts_with('$')) {
    field.error(fmt::format("\"{}\" is not expanded here; write the path in full", text->front()));
  } else {
    return folder / (text->starts_with("./") ? text->substr(2) : *text);
  }
  return std::nullopt;
}

}  // namespace config

std::filesystem::path default_state_dir() {
  // systemd lists several folders with colons between them.
  if (const auto given = environment("STATE_DIRECTORY"); !given.empty())
    return given.substr(0, given.find(':'));
  if (const auto xdg = environment("XDG_STATE_HOME"); xdg.starts_with('/')) return xdg + "/multidrop";
  if (const auto home = environment("HOME"); home.starts_with('/')) {
    return std::filesystem::path(home) / ".local/state/multidrop";
  }
  return "/var/lib/multidrop";
}

LoadedSettings parse_settings(std::string_view text, const std::filesystem::path& file, Secrets secrets) {
  yaml::Problems problems;
  std::optional<Settings> settings;
  if (const auto document = yaml::parse(text, file.string(), problems)) {
    std::error_code no_working_folder;
    config::Loading loading{std::filesystem::absolute(file, no_working_folder).parent_path(), secrets};
    settings = config::read_top(yaml::Field(*document, problems), loading);
  }
  if (problems.has_errors()) settings.reset();
  return {std::move(settings), problems.errors(), problems.warnings()};
}

LoadedSettings load_settings(const std::filesystem::path& file, Secrets secrets) {
  const auto content = yaml::read_file(file);
  if (!content.error.empty()) {
    return {
        .errors = {printable(fmt::format("{}: cannot read the config: {}", file.string(), content.error))}};
  }
  auto loaded = parse_settings(content.bytes, file, secrets);
#ifdef __GLIBC__
  // The tree of a large config was megabytes of small blocks, which glibc would keep for good.
  malloc_trim(0);
#endif
  return loaded;
}

}  // namespace multidrop
