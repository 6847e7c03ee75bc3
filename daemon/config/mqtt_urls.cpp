#include <algorithm>
#include <array>

#include "base/endpoint.h"
#include "base/text.h"
#include "daemon/config/sections.h"

// No message here repeats a URL: a password may be in it.
namespace multidrop::config {
namespace {

struct Scheme {
  std::string_view name;
  int port = 0;
  bool tls = false;
  bool websocket = false;
};

constexpr std::array schemes{Scheme{"mqtt", 1883},          Scheme{"tcp", 1883},
                             Scheme{"mqtts", 8883, true},   Scheme{"ssl", 8883, true},
                             Scheme{"ws", 80, false, true}, Scheme{"wss", 443, true, true}};

bool is_url_path(std::string_view path) {
  constexpr std::size_t max_length = 512;
  return path.size() <= max_length &&
         consists_of(lower_case(path), "abcdefghijklmnopqrstuvwxyz0123456789/-._~%!$&'()*+,;=:");
}

BrokerUrl read_url(const Field& field) {
  const auto url = field.text();
  if (!url) return {};
  const auto split = url->find("://");
  const std::string name = split == std::string::npos ? "" : lower_case(url->substr(0, split));
  const auto* scheme = std::ranges::find(schemes, name, &Scheme::name);
  BrokerUrl broker{.tls = scheme != schemes.end() && scheme->tls};
  if (url->contains('@')) {
    field.error("credentials do not belong in the URL; use username with password_file or password_env");
    return broker;
  }
  if (scheme == schemes.end()) {
    field.error("it must begin with mqtt://, mqtts://, ws:// or wss://");
    return broker;
  }
  const std::string_view rest = std::string_view(*url).substr(split + 3);
  const std::string_view host = rest.substr(0, rest.find('/'));
  const std::string_view path = rest.substr(host.size());
  const auto endpoint = parse_endpoint(host, scheme->port);
  if (endpoint && (scheme->websocket ? is_url_path(path) : path.size() <= 1)) {
    broker.endpoint = *endpoint;
    if (scheme->websocket) broker.websocket_path = path.empty() ? "/mqtt" : path;
  } else if (scheme->websocket) {
    field.error(
        "expected a host, a port from 1 to 65535 and a path with no query, as in ws://broker:80/mqtt");
  } else {
    field.error("expected a host, a port from 1 to 65535 and no more, as in mqtt://broker:1883");
  }
  return broker;
}

}  // namespace

std::vector<BrokerUrl> read_brokers(const Field& field) {
  std::vector<BrokerUrl> brokers;
  for (const Field& item : field.is_list() ? field.list() : std::vector{field}) {
    BrokerUrl broker = read_url(item);
    if (!field.problems().has_errors() && std::ranges::find(brokers, broker) != brokers.end())
      item.error("this broker is in the list twice");
    brokers.push_back(std::move(broker));
  }
  if (brokers.empty()) {
    field.error("the list is empty");
    brokers.emplace_back();
  }
  if (std::ranges::any_of(brokers, &BrokerUrl::tls) && !std::ranges::all_of(brokers, &BrokerUrl::tls))
    field.warning("only some of these have TLS; the others get the login and the readings in the clear");
  return brokers;
}

}  // namespace multidrop::config
