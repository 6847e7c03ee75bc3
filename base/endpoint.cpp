#include "base/endpoint.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <charconv>

#include "base/text.h"

namespace multidrop {
namespace {

bool is_host_name(std::string_view host) {
  constexpr std::size_t max_length = 253;
  return !host.empty() && host.size() <= max_length &&
         lower_case(host).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-._") == std::string::npos;
}

bool is_ipv6(std::string_view host) {
  const auto zone = host.find('%');
  if (zone != std::string_view::npos && !is_host_name(host.substr(zone + 1))) return false;
  in6_addr address{};
  return printable(host) == host &&
         inet_pton(AF_INET6, std::string(host.substr(0, zone)).c_str(), &address) == 1;
}

std::optional<int> parse_port(std::string_view text) {
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), port);
  if (error != std::errc{} || end != text.data() + text.size() || port == 0) return std::nullopt;
  return port;
}

}  // namespace

std::optional<Endpoint> parse_endpoint(std::string_view text, std::optional<int> default_port) {
  std::string_view host = text;
  std::optional<int> port = default_port;
  if (const auto colon = text.rfind(':'); colon != std::string_view::npos && !text.ends_with(']')) {
    host = text.substr(0, colon);
    port = parse_port(text.substr(colon + 1));
  }
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  if (!port || !(bracketed ? is_ipv6(host) : is_host_name(host))) return std::nullopt;
  return Endpoint{std::string(host), *port};
}

std::string Endpoint::text() const {
  const bool ipv6 = host.contains(':');
  return fmt::format("{}:{}", ipv6 ? '[' + host + ']' : host, port);
}

}  // namespace multidrop
