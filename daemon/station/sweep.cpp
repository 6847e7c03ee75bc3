#include "daemon/station/sweep.h"

namespace multidrop {
namespace {

constexpr Duration rest_after_refusal = 30s;

}  // namespace

Sweep::Sweep(const Profile& profile, RegisterImage& image, std::vector<Block> plan)
    : profile_(profile), image_(image), plan_(std::move(plan)) {
  start_afresh();
}

void Sweep::start_afresh() {
  parts_.clear();
  parts_.reserve(plan_.size());
  for (const Block& block : plan_) parts_.push_back({block});
  rewind();
}

bool Sweep::finished(Instant now) {
  for (; next_ < parts_.size(); ++next_) {
    const Part& part = parts_[next_];
    // The first block never rests: it is what shows that the instrument is still there.
    if (next_ > 0 && now < part.rests_until) continue;
    if (request()) return false;
    image_.spoil(part.block, Quality::not_available);
  }
  return true;
}

std::optional<Request> Sweep::request() const {
  return next_ < parts_.size() ? image_.read_request(parts_[next_].block) : std::nullopt;
}

void Sweep::take(const Reply& reply, Instant now) {
  if (reply.refusal) {
    refuse(reply.refusal->kind == Refusal::Kind::unavailable ? Quality::not_available : Quality::error, now);
    return;
  }
  Part& part = parts_[next_++];
  part.misses = 0;
  image_.store(part.block, reply.words);
}

void Sweep::miss(int retries, Instant now) {
  if (++parts_[next_].misses > retries) refuse(Quality::error, now);
}

void Sweep::refuse(Quality quality, Instant now) {
  auto part = parts_.begin() + static_cast<std::ptrdiff_t>(next_);
  image_.spoil(part->block, quality);
  std::vector<Block> pieces = divide(profile_, part->block);
  if (pieces.empty()) {
    part->misses = 0;
    part->rests_until = now + rest_after_refusal;
    ++next_;
    return;
  }
  part = parts_.erase(part);
  for (Block& piece : pieces) part = parts_.insert(part, Part{std::move(piece)}) + 1;
}

}  // namespace multidrop
