#include "daemon/outlets/control/socket/control_server.h"

#include <fcntl.h>

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

#include "base/log.h"
#include "daemon/capture/tap.h"
#include "daemon/outlets/control/socket/messages.h"
#include "daemon/outlets/control/socket/unix_socket.h"

namespace multidrop::control {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;
using Local = asio::local::stream_protocol;

constexpr std::size_t max_sessions = 16;
/// How long a client may take to send its request, or to read waiting responses.
constexpr Duration timeout = 10s;
constexpr Duration pause_after_failure = 1s;

}  // namespace

/// One client and its one request. It lives as long as a read, a write or the request is under way.
class ControlSession : public std::enable_shared_from_this<ControlSession> {
 public:
  ControlSession(EventLoop& loop, bus::Plant& plant, StatusSource status, Local::socket socket)
      : loop_(loop), plant_(plant), status_(std::move(status)), socket_(std::move(socket)), timer_(loop) {}

  void start() {
    limit_wait();
    asio::async_read_until(socket_, asio::dynamic_buffer(request_, messages::max_size), '\n',
                           [self = shared_from_this()](error_code error, std::size_t size) {
                             self->timer_.cancel();
                             if (self->socket_.is_open()) self->serve(error ? 0 : size);
                           });
  }

  void refuse(std::string why) { send(final_response(ToolStatus::failed, std::move(why))); }

  void close() {
    error_code ignored;
    socket_.close(ignored);
    timer_.cancel();
    tap_.reset();
  }

 private:
  void serve(std::size_t size) {
    const auto tool_request = messages::decode_request(std::string_view{request_}.substr(0, size));
    if (!tool_request)
      return refuse("the daemon, version " MULTIDROP_VERSION
                    ", does not understand the request; restart it after an upgrade");
    send({});
    if (tool_request->capture) start_capture(*tool_request);
    if (tool_request->verb == ToolRequest::Verb::status) {
      send(status_response(plant_, status_(), *tool_request));
      return;
    }
    run_request(loop_, plant_, *tool_request,
                [self = shared_from_this()](const Response& response) { return self->send(response); });
  }

  void start_capture(const ToolRequest& tool_request) {
    const auto station = find_station(plant_, tool_request);
    if (!station) return;
    for (const bus::BusView* bus : plant_.buses()) {
      if (std::ranges::count(bus->stations(), *station) == 0) continue;
      tap_.emplace([this](std::string_view lines) { send({.captured = std::string{lines}}); },
                   bus->config().name);
    }
  }

  bool send(const Response& response) {
    if (response.status) tap_.reset();
    if (!socket_.is_open()) return false;
    waiting_ += messages::encode(response);
    if (sending_.empty()) send_waiting();
    return true;
  }

  void send_waiting() {
    sending_ = std::exchange(waiting_, {});
    if (sending_.empty()) return;
    limit_wait();
    asio::async_write(socket_, asio::buffer(sending_),
                      [self = shared_from_this()](error_code error, std::size_t) {
                        self->timer_.cancel();
                        if (error) return self->close();
                        self->send_waiting();
                      });
  }

  void limit_wait() {
    timer_.expires_after(timeout);
    timer_.async_wait([weak = weak_from_this()](error_code cancelled) {
      if (const auto self = cancelled ? nullptr : weak.lock()) self->close();
    });
  }

  EventLoop& loop_;
  bus::Plant& plant_;
  StatusSource status_;
  Local::socket socket_;
  asio::steady_timer timer_;
  std::string request_;
  std::string sending_;
  std::string waiting_;
  std::optional<capture::Tap> tap_;
};

class ControlServer::Listener : public std::enable_shared_from_this<Listener> {
 public:
  Listener(EventLoop& loop, std::filesystem::path path, bus::Plant& plant, StatusSource status)
      : loop_(loop),
        path_(std::move(path)),
        plant_(plant),
        status_(std::move(status)),
        acceptor_(loop),
        pause_(loop) {
    const Descriptor socket = listen_on_socket(path_);
    acceptor_.assign(Local{}, fcntl(socket.get(), F_DUPFD_CLOEXEC, 0));
  }

  void accept() {
    acceptor_.async_accept([self = shared_from_this()](error_code error, Local::socket socket) {
      if (!self->acceptor_.is_open()) return;
      if (error) return self->accept_later();
      self->admit(std::move(socket));
      self->accept();
    });
  }

  void stop() {
    std::error_code gone;
    std::filesystem::remove(path_, gone);
    error_code ignored;
    acceptor_.close(ignored);
    pause_.cancel();
    for (const auto& session : sessions_) {
      if (const auto open = session.lock()) open->close();
    }
  }

 private:
  void admit(Local::socket socket) {
    if (!peer_is_trusted(socket.native_handle())) return;
    std::erase_if(sessions_, [](const auto& session) { return session.expired(); });
    const auto session = std::make_shared<ControlSession>(loop_, plant_, status_, std::move(socket));
    if (sessions_.size() >= max_sessions)
      return session->refuse("the daemon is busy with other tools; try again");
    sessions_.push_back(session);
    session->start();
  }

  /// With no descriptors left, accepting again at once would spin.
  void accept_later() {
    pause_.expires_after(pause_after_failure);
    pause_.async_wait([self = shared_from_this()](error_code cancelled) {
      if (!cancelled) self->accept();
    });
  }

  EventLoop& loop_;
  std::filesystem::path path_;
  bus::Plant& plant_;
  StatusSource status_;
  Local::acceptor acceptor_;
  asio::steady_timer pause_;
  std::vector<std::weak_ptr<ControlSession>> sessions_;
};

ControlServer::ControlServer(EventLoop& loop, const std::filesystem::path& socket, bus::Plant& plant,
                             StatusSource status) {
  const auto warn = [&](int error) {
    log::warning("{}: {}; read, write, send, doctor and health cannot reach this daemon", socket.string(),
                 error_text(error));
  };
  try {
    listener_ = std::make_shared<Listener>(loop, socket, plant, std::move(status));
    listener_->accept();
  } catch (const std::system_error& error) {
    warn(error.code().value());
  } catch (const boost::system::system_error& error) {
    warn(error.code().value());
  }
}

// NOLINTNEXTLINE(bugprone-exception-escape): cancelling a timer is declared to throw, and never does.
ControlServer::~ControlServer() {
  if (listener_) listener_->stop();
}

}  // namespace multidrop::control
