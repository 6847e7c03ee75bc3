#include "daemon/control/control_client.h"

#include <poll.h>
#include <sys/socket.h>

#include <array>

#include "daemon/control/messages.h"
#include "daemon/control/unix_socket.h"
#include "daemon/host/environment.h"
#include "daemon/settings/load.h"

namespace multidrop {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds patience_for_health = 5s;
/// The daemon's first note comes at once. Giving up on it any sooner would leave a write time to go out.
constexpr milliseconds patience_for_a_sign = errand_lifetime;
/// A command may wait its turn, and then needs several exchanges with their retries.
constexpr milliseconds patience_for_a_command = 2min;

/// Nothing if the daemon hangs up, stays silent or talks nonsense.
std::optional<Note> next_note(int socket, std::string& received, milliseconds patience) {
  while (received.find('\n') == std::string::npos) {
    pollfd readable{.fd = socket, .events = POLLIN};
    if (poll(&readable, 1, static_cast<int>(patience.count())) != 1) return std::nullopt;
    std::array<char, 4096> bytes{};
    const auto count = recv(socket, bytes.data(), bytes.size(), 0);
    if (count <= 0 || received.size() > 8 * messages::longest) return std::nullopt;
    received.append(bytes.data(), count);
  }
  const auto end = received.find('\n');
  auto note = messages::decode_note(std::string_view{received}.substr(0, end));
  received.erase(0, end + 1);
  return note;
}

}  // namespace

std::vector<std::filesystem::path> likely_sockets(const std::filesystem::path& state_dir) {
  const std::filesystem::path usual = default_state_dir();
  if (!state_dir.empty() && state_dir != usual) return {state_dir / control_socket_name};
  // The service's state folder comes from its unit, so neither a config nor a shell knows it.
  const std::filesystem::path services{"/var/lib/multidrop"};
  if (usual == services || !environment("STATE_DIRECTORY").empty()) return {usual / control_socket_name};
  return {usual / control_socket_name, services / control_socket_name};
}

Ending ask_daemon(const std::filesystem::path& socket, const Errand& errand, const NoteTaker& take) {
  const std::string request = messages::encode(errand);
  if (request.size() > messages::longest) {
    take(ended(Ending::bad_input, "the arguments are too long"));
    return Ending::bad_input;
  }
  const Descriptor daemon = connect_to_socket(socket);
  // Should this fail, the daemon may still have said why.
  send(daemon.get(), request.data(), request.size(), MSG_NOSIGNAL);

  std::string received;
  auto patience = errand.verb == Errand::Verb::health ? patience_for_health : patience_for_a_sign;
  while (const auto note = next_note(daemon.get(), received, patience)) {
    take(*note);
    if (note->ending) return *note->ending;
    patience = patience_for_a_command;
  }
  const bool may_have_changed = errand.verb == Errand::Verb::write || errand.verb == Errand::Verb::send;
  take(ended(Ending::failed,
             socket.string() + ": the daemon does not answer" +
                 (may_have_changed ? "; the command may or may not have been carried out" : "")));
  return Ending::failed;
}

}  // namespace multidrop
