#include "daemon/config/port_name.h"

#include <filesystem>

#include "base/text.h"

namespace multidrop::config {
namespace {

constexpr std::string_view tcp_scheme = "tcp://";

}  // namespace

bool is_url(std::string_view text) { return text.contains("://"); }

std::optional<Endpoint> parse_device_server(std::string_view text) {
  if (!lower_case(text).starts_with(tcp_scheme)) return std::nullopt;
  return parse_endpoint(text.substr(tcp_scheme.size()));
}

std::string port_name_of(const Endpoint& device_server) {
  return std::string(tcp_scheme) + device_server.text();
}

std::string port_identity(const std::string& name) {
  if (is_url(name)) return lower_case(name);
  std::error_code error;
  const auto device = std::filesystem::weakly_canonical(name, error);
  return error ? name : device.string();
}

}  // namespace multidrop::config
