#include "daemon/outlets/control/socket/control_client.h"

#include <poll.h>
#include <sys/socket.h>

#include <array>

#include "base/environment.h"
#include "daemon/capture/tap.h"
#include "daemon/config/load.h"
#include "daemon/outlets/control/socket/messages.h"
#include "daemon/outlets/control/socket/unix_socket.h"

namespace multidrop::control {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds health_timeout = 5s;
/// The daemon's first response comes at once. The client still waits for the request's whole lifetime, so
/// that no write goes out after the user has been told that nothing answered.
constexpr milliseconds first_response_timeout = request_lifetime;
/// A command may wait its turn, and then needs several exchanges with their retries.
constexpr milliseconds command_timeout = 2min;

/// Nothing if the daemon hangs up, stays silent or sends a malformed line.
std::optional<Response> next_response(int socket, std::string& received, milliseconds timeout) {
  while (!received.contains('\n')) {
    pollfd readable{.fd = socket, .events = POLLIN};
    if (poll(&readable, 1, static_cast<int>(timeout.count())) != 1) return std::nullopt;
    std::array<char, 4096> bytes{};
    const auto count = recv(socket, bytes.data(), bytes.size(), 0);
    if (count <= 0 || received.size() > 8 * messages::max_size) return std::nullopt;
    received.append(bytes.data(), count);
  }
  const auto end = received.find('\n');
  auto response = messages::decode_response(std::string_view{received}.substr(0, end));
  received.erase(0, end + 1);
  return response;
}

}  // namespace

std::vector<std::filesystem::path> likely_sockets(const std::filesystem::path& state_dir) {
  const std::filesystem::path usual = config::default_state_dir();
  if (!state_dir.empty() && state_dir != usual) return {state_dir / control_socket_name};
  // The service's state folder comes from its unit, so neither a config nor a shell knows it.
  const std::filesystem::path services{"/var/lib/multidrop"};
  if (usual == services || !environment("STATE_DIRECTORY").empty()) return {usual / control_socket_name};
  return {usual / control_socket_name, services / control_socket_name};
}

ToolStatus send_to_daemon(const std::filesystem::path& socket, ToolRequest tool_request,
                          const ResponseHandler& handle) {
  tool_request.capture = capture::Tap::any();
  const std::string request = messages::encode(tool_request);
  if (request.size() > messages::max_size) {
    handle(final_response(ToolStatus::bad_input, "the arguments are too long"));
    return ToolStatus::bad_input;
  }
  const Descriptor daemon = connect_to_socket(socket);
  // If sending fails, the daemon may still have written why it hung up, so read on.
  send(daemon.get(), request.data(), request.size(), MSG_NOSIGNAL);

  std::string received;
  auto timeout = tool_request.verb == ToolRequest::Verb::health ? health_timeout : first_response_timeout;
  while (const auto response = next_response(daemon.get(), received, timeout)) {
    if (!response->captured.empty()) {
      capture::Tap::forward(response->captured);
      continue;
    }
    handle(*response);
    if (response->status) return *response->status;
    // A ramp that meets stalls takes longer than it was asked to.
    timeout = command_timeout + 2 * std::chrono::ceil<milliseconds>(tool_request.ramp.value_or(0s));
  }
  const bool may_have_changed =
      tool_request.verb == ToolRequest::Verb::write || tool_request.verb == ToolRequest::Verb::send;
  handle(final_response(ToolStatus::failed,
                        socket.string() + ": the daemon does not answer" +
                            (may_have_changed ? "; the command may or may not have been carried out" : "")));
  return ToolStatus::failed;
}

}  // namespace multidrop::control
