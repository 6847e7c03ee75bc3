#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "daemon/mqtt/connection.h"
#include "daemon/mqtt/handover.h"
#include "daemon/mqtt/mailbox.h"
#include "daemon/settings/settings.h"

namespace multidrop {

/// One attempt to connect, and the session that comes of it. All that can block is done on a thread that
/// nobody waits for. Publish only between the news of `connected` and a call of `close`.
class PahoConnection : public Connection {
 public:
  enum class Parting {
    polite,  ///< The broker forgets the will.
    abrupt,  ///< The broker publishes it.
  };

  /// `on_news` is called from other threads, and not after the destructor.
  PahoConnection(const MqttSettings& mqtt, std::function<void()> on_news);
  ~PahoConnection() override;
  PahoConnection(const PahoConnection&) = delete;
  PahoConnection& operator=(const PahoConnection&) = delete;

  void publish(const Message& message, Ticket ticket) override;
  void probe(Ticket ticket) override;
  void flush() override;
  News collect();
  /// The news of `closed` follows, unless a name look-up is stuck. Only the first call counts.
  void close(Parting parting);

 private:
  class Line;
  std::shared_ptr<Line> line_;
  std::vector<Handover::Request> batch_;
  bool closing_ = false;
};

}  // namespace multidrop
