#include "daemon/store/store_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cstdio>
#include <system_error>

#include "base/log.h"
#include "daemon/store/checked_vfs.h"
#include "daemon/store/store.h"
#include "daemon/store/tables.h"

namespace multidrop::store {

namespace fs = std::filesystem;
using Kind = sqlite::Error::Kind;

namespace {

/// Every job can safely be repeated, and most errors are gone when the file has been reopened.
constexpr int max_tries = 3;

[[noreturn]] void throw_errno() { throw std::system_error(errno, std::generic_category()); }

/// Nothing if there is no such file. Any other error is thrown, since it does not show that.
std::optional<struct stat> status_of(const fs::path& path) {
  struct stat status{};
  if (::stat(path.c_str(), &status) == 0) return status;
  if (errno != ENOENT && errno != ENOTDIR) throw_errno();
  return {};
}

FileId id_of(const struct stat& status) { return {status.st_dev, status.st_ino}; }

fs::path journal_of(const fs::path& file) { return file.string() + "-journal"; }

bool has_traces(const fs::path& file) { return status_of(file) || status_of(journal_of(file)); }

/// The store gets its name only when it is complete, and never in place of a file that has turned up.
void create_store(const fs::path& file) {
  const fs::path draft = file.string() + ".new";
  fs::remove(draft);
  {
    sqlite::Connection database(draft);
    database.execute("PRAGMA journal_mode = MEMORY");
    tables::create(database);
  }
  if (::renameat2(AT_FDCWD, draft.c_str(), AT_FDCWD, file.c_str(), RENAME_NOREPLACE) == 0) return;
  // Some file systems, such as NFS, lack that flag.
  if (errno != EINVAL || status_of(file)) throw_errno();
  fs::rename(draft, file);
}

}  // namespace

DiskResult StoreFile::run(const Work& work, bool replace_missing) {
  DiskResult result;
  for (int tries = 0; tries < max_tries; ++tries) {
    result = {.contents = std::move(result.contents)};
    try {
      if (find_store(result, replace_missing)) run_once(work, result);
    } catch (const StoreRefused& error) {
      result.failure = error.what();
      result.refused = true;
    } catch (const sqlite::Error& error) {
      result.failure = fmt::format("{}: {}", file_.string(), error.what());
      result.refused = error.kind() == Kind::locked;
      if (result.refused) result.failure += "; another process is using it";
    } catch (const std::system_error& error) {
      result.failure = fmt::format("{}: {}", folder_.string(), error.code().message());
    }
    if (result.failure.empty()) break;
    // Reopening rolls back an unfinished transaction, and picks up a disk that has been remounted.
    database_.reset();
    if (result.refused || result.replaced) break;
  }
  return result;
}

void StoreFile::run_once(const Work& work, DiskResult& result) {
  try {
    work(database(), result);
  } catch (const sqlite::Error& error) {
    if (const auto damage = error.kind() == Kind::damaged ? find_damage() : std::nullopt) {
      set_aside(fmt::format("is damaged ({})", *damage));
      result.replaced = true;
    }
    throw;
  }
}

DiskResult StoreFile::load(bool replace_missing) {
  const auto work = [](sqlite::Connection& database, DiskResult& result) {
    result.contents = tables::read(database);
    tables::reserve_seqs(database);
  };
  database_.reset();
  file_id_.reset();
  const DiskResult result = run(work, replace_missing);
  return result.replaced && !result.contents ? run(work) : result;
}

DiskResult StoreFile::commit(const Changes& changes) {
  return run([&](sqlite::Connection& database, DiskResult& result) {
    result.spool = tables::write(database, changes);
  });
}

DiskResult StoreFile::check() {
  return run([](sqlite::Connection&, DiskResult&) {});
}

DiskResult StoreFile::read_spool(SpoolKind kind, std::uint64_t after_id) {
  return run([&](sqlite::Connection& database, DiskResult& result) {
    result.rows = tables::read_spool(database, kind, after_id);
  });
}

void StoreFile::close() {
  database_.reset();
  folder_lock_ = Descriptor{};
}

/// Makes sure that the file is there, and is the one that was loaded. Creates the first store.
bool StoreFile::find_store(DiskResult& result, bool replace_missing) {
  file_ = folder_ / "store.db";
  if (fs::is_symlink(file_)) file_ = folder_ / fs::read_symlink(file_);
  auto status = status_of(file_);
  const bool absent = !status || status->st_size == 0;
  const bool missing = absent && (store_existed_ || has_traces(file_));
  if (missing && !replace_missing) {
    result.failure = fmt::format("{} is missing or empty", file_.string());
    result.missing = true;
    return false;
  }
  lock_folder();
  if (missing) set_aside("has been emptied or removed");
  if (absent) {
    create_store(file_);
    status = status_of(file_);
  }
  if (!status) throw_errno();
  store_existed_ = true;
  if (!file_id_) file_id_ = id_of(*status);
  result.replaced = file_id_ != id_of(*status);
  if (result.replaced) {
    result.failure = fmt::format("{} has been replaced by another file", file_.string());
    log::warning("store: {}, which is read and merged", result.failure);
  }
  return !result.replaced;
}

sqlite::Connection& StoreFile::database() {
  if (database_) return *database_;
  sqlite::Connection& opened = database_.emplace(file_, sqlite::Connection::Mode::existing);
  const std::int64_t version = tables::format_of(opened);
  if (version > tables::format_version) {
    throw StoreRefused(fmt::format("{} has format {}, from a newer multidrop; this one reads up to format {}",
                                   file_.string(), version, tables::format_version));
  }
  if (version < 1) throw sqlite::Error(Kind::damaged, "not a store");
  // A persistent journal costs an SD card fewer writes, and keeps its space when the disk is full.
  opened.execute(
      "PRAGMA journal_mode = PERSIST; PRAGMA journal_size_limit = 262144; PRAGMA synchronous = FULL;"
      "PRAGMA cache_size = -512; PRAGMA temp_store = MEMORY; PRAGMA secure_delete = OFF");
  return opened;
}

/// Locks the folder itself: a lock file could not be created on a full or read-only disk.
void StoreFile::lock_folder() {
  // The folder may have been made again, or have had a disk mounted on it.
  const auto named = status_of(folder_);
  struct stat held{};
  if (named && folder_lock_ && ::fstat(folder_lock_.get(), &held) == 0 && id_of(held) == id_of(*named))
    return;
  fs::create_directories(folder_);
  close();
  Descriptor folder(::open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder) throw_errno();
  if (::flock(folder.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw StoreRefused(fmt::format("{} is held by another process; give each gateway a state_dir of its own",
                                   folder_.string()));
  }
  folder_lock_ = std::move(folder);
}

/// Reopens the store and checks all of it. A check in which a read failed proves nothing.
std::optional<std::string> StoreFile::find_damage() {
  database_.reset();
  const std::uint64_t failed_before = sqlite::failed_reads();
  try {
    tables::check(database());
  } catch (const sqlite::Error& error) {
    if (error.kind() == Kind::damaged && sqlite::failed_reads() == failed_before) return error.what();
  }
  return {};
}

/// The journal goes too, or it would be rolled back into the next store.
void StoreFile::set_aside(const std::string& why) {
  database_.reset();
  std::string name;
  int number = 0;
  do {
    name = fmt::format("{}.damaged-{}", file_.string(), ++number);
  } while (has_traces(name));
  const bool kept = status_of(file_).has_value();
  if (kept) fs::rename(file_, name);
  if (status_of(journal_of(file_))) fs::rename(journal_of(file_), journal_of(name));
  store_existed_ = false;
  file_id_.reset();
  log::warning("store: {} {}; {}a new store is begun", file_.string(), why,
               kept ? fmt::format("it is kept as {}, and ", name) : "");
}

}  // namespace multidrop::store
