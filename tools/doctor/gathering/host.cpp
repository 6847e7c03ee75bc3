#include "tools/doctor/gathering/host.h"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <array>
#include <fstream>

#include "base/descriptor.h"
#include "daemon/outlets/web/http_server.h"

namespace multidrop::doctor {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> entries_of(const fs::path& folder) {
  std::vector<fs::path> entries;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error))
    entries.push_back(entry->path());
  std::ranges::sort(entries);
  return entries;
}

/// The gateway makes the folder if it is missing, so then its parent must be writable.
fs::path nearest_existing(fs::path path) {
  std::error_code error;
  while (!fs::exists(path, error) && path.has_relative_path()) path = path.parent_path();
  return path.empty() ? "." : path;
}

std::string write_error(const fs::path& folder) {
  std::error_code ignored;
  if (!fs::is_directory(folder, ignored)) return folder.string() + " is not a folder";
  return access(folder.c_str(), W_OK | X_OK) == 0 ? "" : error_text(errno);
}

/// From the file's header (SQLite's file format, section 1.3). To open it as a database could roll a journal
/// back, or make a running gateway wait. Zero for a file that is no store.
std::optional<std::int64_t> format_of_store(const fs::path& file) {
  constexpr std::size_t user_version_at = 60;
  std::array<char, user_version_at + 4> header{};
  std::error_code ignored;
  std::ifstream stream;
  if (fs::is_regular_file(file, ignored)) stream.open(file, std::ios::binary);
  if (!stream.is_open() || stream.read(header.data(), header.size()).bad()) return std::nullopt;
  if (!stream || !std::string_view(header.data(), header.size()).starts_with("SQLite format 3")) return 0;
  std::int64_t format = 0;
  for (const char byte : std::span(header).subspan(user_version_at))
    format = format * 256 + static_cast<unsigned char>(byte);
  return format;
}

std::string try_to_listen(const Endpoint& endpoint) try {
  const web::HttpServer server(web::resolve_listen_address(endpoint),
                               [](const web::HttpRequest&, const web::Respond&) {});
  return {};
} catch (const std::runtime_error& error) {
  return error.what();
}

}  // namespace

bool is_locked(const fs::path& state_dir) {
  const Descriptor folder(::open(state_dir.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  return folder && ::flock(folder.get(), LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

HostEvidence inspect_host(const config::Config& config, const Presence& presence) {
  const fs::path folder = nearest_existing(config.state_dir);
  HostEvidence evidence{.store_format = format_of_store(config.state_dir / "store.db"),
                        .clock_unset = is_unset(Moment::now().wall)};
  std::error_code error;
  if (const fs::space_info space = fs::space(folder, error); !error) evidence.free_bytes = space.available;
  for (const fs::path& entry : entries_of(config.state_dir)) {
    const std::string name = entry.filename();
    if (name.starts_with("store.db.damaged-") && !name.ends_with("-journal"))
      evidence.damaged_stores.push_back(entry);
  }
  // A running gateway has the port, and may be another user.
  if (presence.may_be_running()) return evidence;
  evidence.state_dir_error = write_error(folder);
  if (config.http) evidence.listen_error = try_to_listen(config.http->listen);
  return evidence;
}

std::string stable_name_of(const std::string& port, const fs::path& by_id) {
  std::error_code error;
  if (fs::is_symlink(port, error)) return {};
  for (const fs::path& link : entries_of(by_id)) {
    if (config::port_identity(link) == config::port_identity(port)) return link;
  }
  return {};
}

}  // namespace multidrop::doctor
