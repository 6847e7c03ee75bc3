#pragma once

#include <cstddef>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "daemon/mqtt/connection.h"

namespace multidrop {

/// What has happened on a connection since it was last asked.
struct News {
  /// Logged in and subscribed. Holds what the broker said against the subscriptions, if anything.
  std::optional<std::string> connected;
  std::vector<Ticket> acknowledged;
  std::vector<Message> messages;
  std::size_t messages_dropped = 0;
  std::optional<std::string> failed;  ///< The cause.
  bool closed = false;                ///< All of the connection's threads are done.
};

/// Carries news from Paho's threads to the event loop, in bounded memory. Those threads cannot be made to
/// wait: they hold the lock that the loop needs to publish.
class Mailbox {
 public:
  static constexpr std::size_t most_message_bytes = 2'000'000;

  /// `on_news` is called on the sender's thread, until `seal`.
  explicit Mailbox(std::function<void()> on_news) : on_news_(std::move(on_news)) {}

  void tell(const auto& edit) {
    const std::lock_guard lock(mutex_);
    if (!on_news_) return;
    edit(news_);
    on_news_();
  }

  void deliver(Message message) {
    tell([&](News& news) {
      message_bytes_ += sizeof(Message) + message.topic.size() + message.payload.size();
      if (message_bytes_ > most_message_bytes) {
        ++news.messages_dropped;
      } else {
        news.messages.push_back(std::move(message));
      }
    });
  }

  /// The first cause is the one to keep.
  void fail(const std::string& cause) {
    tell([&](News& news) { news.failed = news.failed.value_or(cause); });
  }

  News collect() {
    const std::lock_guard lock(mutex_);
    message_bytes_ = 0;
    return std::exchange(news_, {});
  }

  void seal() {
    const std::lock_guard lock(mutex_);
    on_news_ = nullptr;
  }

 private:
  std::mutex mutex_;
  std::function<void()> on_news_;
  News news_;
  std::size_t message_bytes_ = 0;
};

}  // namespace multidrop
