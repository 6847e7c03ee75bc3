// Lintec's protocol:  station , text CR LF. It has no checksum and no error reply. A read is answered by one
// line and an operation by none. A write takes four: command, AK, data, echo.

#include <algorithm>
#include <utility>

#include <fmt/core.h>

#include "drivers/protocols/built_in.h"
#include "drivers/protocols/framing.h"
#include "drivers/protocols/lintec_commands.h"

namespace multidrop::drivers {
namespace {

using lintec_commands::acknowledgement;
using lintec_commands::matches;
using lintec_commands::Pattern;
using lintec_commands::Transaction;

constexpr std::size_t lintec_header_size = 3;
constexpr std::size_t max_unknown_reply = 64;
/// Ends a unit's wait for data. It is no command, and too short to be the data of any write.
constexpr std::string_view cancel_line = "0";
constexpr int max_repeated_writes = 2;
/// Asks every unit for its number, so it suits a line with one unit only.
constexpr std::string_view address_query = "AL,DR";

std::string header_of(Address address) {
  if (address.kind == Address::Kind::single) return fmt::format("{:02},", address.number);
  return address.kind == Address::Kind::all ? "AL," : address.text() + ',';
}

std::optional<Transaction> valid_transaction(const Request& request) {
  auto transaction = lintec_commands::transaction_for(request);
  if (transaction) return std::move(*transaction);
  return std::nullopt;
}

/// The patterns of all the replies to a request.
std::vector<Pattern> reply_patterns(const Request& request) {
  const auto transaction = valid_transaction(request);
  if (!transaction) return {};
  if (transaction->kind == Transaction::Kind::write) return {acknowledgement(), transaction->reply_pattern};
  return {transaction->reply_pattern, transaction->other_form};
}

ParseResult find_address_reply(std::string_view received) {
  const Pattern pattern{decimal_digits, decimal_digits, ",", decimal_digits, decimal_digits, "\r", "\n"};
  for (std::size_t begin = 0; begin < received.size(); ++begin) {
    const auto line = received.substr(begin, pattern.size());
    if (!matches(line, pattern) || line.substr(0, 2) != line.substr(3, 2)) continue;
    return {.state = ParseResult::State::complete,
            .begin = begin,
            .end = begin + line.size(),
            .reply = {.text = fmt::format("{} (device number)", line.substr(0, 2))}};
  }
  return {};
}

class LintecCodec : public Codec {
 public:
  explicit LintecCodec(Address address) : address_(address), header_(header_of(address)) {}

  bool has_checksum() const override { return false; }

  Frame begin(const Request& request) override {
    request_ = request;
    step_ = Step::idle;
    forms_.begin();
    wrong_echoes_ = {};
    repeated_writes_ = 0;
    if (request.text == address_query || header_ + request.text == address_query) {
      step_ = Step::address_reply;
      return {.bytes = std::string{address_query}.append(crlf),
              .max_reply_size = lintec_header_size + 2 + crlf.size()};
    }
    auto transaction = valid_transaction(request);
    if (!transaction) return {};
    transaction_ = std::move(*transaction);
    const bool bare_unknown = transaction_.kind == Transaction::Kind::unknown && transaction_.data.empty();
    if (transaction_.kind == Transaction::Kind::operation || (bare_unknown && address_.is_broadcast())) {
      return {.bytes = line(transaction_.command),
              .silence_after = transaction_.command == "RE" ? 1s : broadcast_turnaround};
    }
    if (address_.is_broadcast()) return {};
    return send_command();
  }

  ParseResult parse(std::string_view received) override {
    if (step_ == Step::idle) return {};
    if (step_ == Step::address_reply) return find_address_reply(received);
    auto parsed = find_reply(
        received, reply_header(), crlf, [this](auto frame) { return unwrap(frame); },
        [this](auto text) {
          return is_expected(text) ? std::optional{Reply{.text = std::string{text}}} : std::nullopt;
        });
    if (parsed.state != ParseResult::State::complete) return parsed;
    const auto text = std::exchange(parsed.reply, {}).text;
    if (step_ == Step::acknowledgement) {
      parsed.next = send_data();
    } else if (step_ == Step::cancelled) {
      refuse_or_repeat(refusal_after_cancel(), parsed);
    } else if (is_wrong_echo(text)) {
      refuse_or_repeat(wrong_echoes_.add(text, transaction_.data), parsed);
    } else if (!forms_.believes(transaction_.command, has_other_form(text) ? text : "")) {
      refuse_or_repeat(forms_.refusal(), parsed);
    } else {
      parsed.reply = reply_from(text);
    }
    if (!parsed.next) step_ = Step::idle;
    parsed.reply.repeated_writes = repeated_writes_;
    return parsed;
  }

  int repeated_writes() const override { return repeated_writes_; }

  /// A unit that has sent AK takes the next line as data, whatever it is, so it must get one before the next
  /// poll. But it may not be waiting, and would then obey data that looks like a command.
  std::optional<Frame> recover() override {
    const bool may_wait = step_ == Step::acknowledgement || step_ == Step::echo || step_ == Step::cancelled;
    if (!may_wait || data_lines_ == 2) return std::nullopt;
    if (lintec_commands::is_never_a_command(transaction_.data)) return send_data();
    return send(std::string{cancel_line}, Step::cancelled);
  }

  std::size_t typical_characters(const Request& request) override {
    const Frame frame = begin(request);
    if (step_ != Step::reading || expected().empty()) return frame.bytes.size() + frame.max_reply_size;
    return frame.bytes.size() + lintec_header_size + expected().size() + crlf.size();
  }

  bool confusable(const Request& earlier, const Request& later) const override {
    if (earlier.kind == Request::Kind::raw || later.kind == Request::Kind::raw) return true;
    for (const auto& late : reply_patterns(earlier)) {
      for (const auto& expected : reply_patterns(later)) {
        if (lintec_commands::overlap(late, expected)) return true;
      }
    }
    return false;
  }

 private:
  enum class Step { idle, address_reply, reading, acknowledgement, echo, cancelled };

  std::string line(std::string_view text) const { return fmt::format("{}{}{}", header_, text, crlf); }

  Frame send_command() {
    data_lines_ = 0;
    return send(transaction_.command, transaction_.data.empty() ? Step::reading : Step::acknowledgement);
  }

  Frame send_data() { return send(transaction_.data, Step::echo); }

  /// Ends the exchange with the refusal. Without one, sends the command again.
  void refuse_or_repeat(std::optional<Refusal> refusal, ParseResult& parsed) {
    if (refusal) {
      parsed.reply.refusal = std::move(refusal);
      return;
    }
    if (step_ != Step::reading) ++repeated_writes_;
    parsed.next = send_command();
  }

  /// A unit that answers the cancelling line may have stored it, so the right data is written at once.
  std::optional<Refusal> refusal_after_cancel() const {
    if (transaction_.kind == Transaction::Kind::write && repeated_writes_ < max_repeated_writes)
      return std::nullopt;
    return Refusal{Refusal::Kind::damaged,
                   "the write was cut short, and the instrument may hold another value"};
  }

  Frame send(const std::string& text, Step step) {
    step_ = step;
    sent_ = text;
    if (step == Step::echo || step == Step::cancelled) ++data_lines_;
    const auto size =
        expected().empty() ? max_unknown_reply : std::max(expected().size(), transaction_.other_form.size());
    return {
        .bytes = line(text),
        .max_reply_size = lintec_header_size + size + crlf.size(),
        .silence_after = transaction_.kind == Transaction::Kind::unknown ? broadcast_turnaround : Duration{},
        .mirrored = is_expected(text) && reply_header() == header_};
  }

  /// After a change of device number, the echo comes from the new number.
  std::string reply_header() const {
    return step_ == Step::echo && transaction_.command == "DW" ? transaction_.data + ',' : header_;
  }

  /// Empty for a command that is not in the manual.
  const Pattern& expected() const {
    return step_ == Step::acknowledgement ? acknowledgement() : transaction_.reply_pattern;
  }

  bool is_expected(std::string_view text) const {
    if (expected().empty()) return step_ == Step::echo || text != sent_;
    return matches(text, expected()) || has_other_form(text);
  }

  /// Two letters may also be an adapter's echo, or a late AK.
  bool has_other_form(std::string_view text) const {
    return !text.empty() && matches(text, transaction_.other_form) && !matches(text, expected()) &&
           text != sent_ && !matches(text, acknowledgement());
  }

  std::optional<std::string_view> unwrap(std::string_view frame) const {
    const auto text = frame.substr(lintec_header_size);
    const bool valid = is_printable_ascii(text) &&
                       (is_expected(text) || text == sent_ || lintec_commands::is_known_reply(text));
    return valid ? std::optional{text} : std::nullopt;
  }

  bool is_wrong_echo(std::string_view text) const {
    return transaction_.kind == Transaction::Kind::write && transaction_.reply_pattern != acknowledgement() &&
           !text.ends_with(transaction_.data);
  }

  Reply reply_from(const std::string& text) const {
    if (request_.kind == Request::Kind::read) return {.words = lintec_commands::words_in(text, request_)};
    if (request_.kind == Request::Kind::write) return {};
    return {.text = lintec_commands::explain(text, transaction_)};
  }

  Address address_;
  std::string header_;
  Request request_;
  Transaction transaction_;
  Step step_ = Step::idle;
  std::string sent_;  ///< The text of the last line.
  ReplyForms forms_;
  WrongEchoes wrong_echoes_;
  int repeated_writes_ = 0;
  int data_lines_ = 0;  ///< Sent since the command.
};

class Lintec : public Protocol {
 public:
  const ProtocolTraits& traits() const override { return traits_; }

  std::optional<Location> locate(std::string_view name, std::string_view table) const override {
    return table.empty() ? lintec_commands::locate(name) : std::nullopt;
  }

  Table table(std::uint16_t table) const override { return lintec_commands::table(table); }

  bool can_broadcast(Location location) const override { return lintec_commands::is_operation(location); }

  std::string validate(const Request& request) const override {
    if (request.text == address_query) return {};
    const auto transaction = lintec_commands::transaction_for(request);
    return transaction ? "" : transaction.error();
  }

  /// The status letters.
  Request probe() const override {
    return {.first = lintec_commands::locate("ST.0").value_or(Location{}), .count = 6};
  }

  RawEffect inspect(std::string_view command) const override {
    if (command == address_query) return {};
    const Request request{.kind = Request::Kind::raw, .text = std::string{command}};
    const auto transaction = valid_transaction(request);
    if (!transaction) return invalid_command(validate(request));
    if (transaction->kind == Transaction::Kind::unknown) return not_understood();
    return transaction->kind == Transaction::Kind::read ? RawEffect{} : writes_to(transaction->location, 1);
  }

  std::unique_ptr<Codec> make_codec(Address address, const ProtocolOptions& /*options*/) const override {
    return std::make_unique<LintecCodec>(address);
  }

 private:
  ProtocolTraits traits_{.name = "lintec",
                         .family = "lintec",
                         .min_address = 0,
                         .has_broadcast = true,
                         .has_groups = true,
                         .framed_by_line_end = true,
                         .sends_digits = true};
};

}  // namespace

const Protocol& lintec() {
  static const Lintec protocol;
  return protocol;
}

}  // namespace multidrop::drivers
