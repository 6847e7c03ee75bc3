#include "tests/daemon/store/faulty_disk.h"

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

namespace multidrop::store {

std::atomic<int> syncs = 0;

namespace {

thread_local FaultyDisk* faulty_disk = nullptr;

bool fails(std::string_view call, int error = EIO, FaultyDisk::Fault how = FaultyDisk::Fault::error) {
  if (faulty_disk == nullptr || !faulty_disk->spoils(call, how)) return false;
  errno = error;
  return true;
}

bool finds_nothing(std::string_view call) { return fails(call, ENOENT, FaultyDisk::Fault::emptiness); }

int faulty_open(const char* path, int flags, int mode) {
  return fails("open") || finds_nothing("open") ? -1 : open(path, flags, mode);
}

int faulty_stat(const char* path, struct stat* status) {
  return fails("stat") || finds_nothing("stat") ? -1 : fstatat(AT_FDCWD, path, status, 0);
}

int faulty_fstat(int descriptor, struct stat* status) {
  const int code = fails("fstat") ? -1 : fstat(descriptor, status);
  if (finds_nothing("fstat")) status->st_size = 0;
  return code;
}

ssize_t faulty_read(int descriptor, void* bytes, size_t count, off_t offset) {
  if (finds_nothing("read")) return 0;
  return fails("read") ? -1 : pread(descriptor, bytes, count, offset);
}

ssize_t faulty_write(int descriptor, const void* bytes, size_t count, off_t offset) {
  if (!fails("write", ENOSPC)) return pwrite(descriptor, bytes, count, offset);
  // A write that fails may have been carried out in part.
  [[maybe_unused]] const ssize_t torn = pwrite(descriptor, bytes, count / 2, offset);
  errno = ENOSPC;
  return -1;
}

int faulty_truncate(int descriptor, off_t size) {
  return fails("truncate") ? -1 : ftruncate(descriptor, size);
}

int faulty_delete(const char* path) { return fails("delete") ? -1 : unlink(path); }

/// SQLite is built with one name or the other for some calls.
void replace_call(const char* name, auto* function) {
  sqlite3_vfs* vfs = sqlite3_vfs_find(nullptr);
  if (vfs->xGetSystemCall(vfs, name) != nullptr)
    vfs->xSetSystemCall(vfs, name, reinterpret_cast<sqlite3_syscall_ptr>(function));
}

}  // namespace

// These replace the C library's functions. With 64-bit file offsets our code calls `stat64`, while the C++
// library calls `stat`, and compilers differ on which of the two a definition named `stat` is.

extern "C" int fdatasync(int /*descriptor*/) {
  ++syncs;
  return fails("sync") ? -1 : 0;
}

int library_stat(const char* path, struct stat* status) asm("stat");
int library_stat(const char* path, struct stat* status) { return faulty_stat(path, status); }

// A C++ library that was built for glibc before 2.33 calls this one.
int versioned_stat(int version, const char* path, struct stat* status) asm("__xstat");
int versioned_stat(int /*version*/, const char* path, struct stat* status) {
  return faulty_stat(path, status);
}

int own_stat(const char* path, struct stat* status) asm("stat64");
int own_stat(const char* path, struct stat* status) { return faulty_stat(path, status); }

FaultyDisk::FaultyDisk(Fault fault, int first, int count)
    : fault_(fault), calls_until_fault_(first), faults_left_(count) {
  replace_call("open", faulty_open);
  replace_call("stat", faulty_stat);
  replace_call("fstat", faulty_fstat);
  replace_call("pread", faulty_read);
  replace_call("pread64", faulty_read);
  replace_call("pwrite", faulty_write);
  replace_call("pwrite64", faulty_write);
  replace_call("ftruncate", faulty_truncate);
  replace_call("unlink", faulty_delete);
  faulty_disk = this;
}

FaultyDisk::~FaultyDisk() {
  faulty_disk = nullptr;
  sqlite3_vfs* vfs = sqlite3_vfs_find(nullptr);
  vfs->xSetSystemCall(vfs, nullptr, nullptr);
}

bool FaultyDisk::recover() { return !spoiled.empty() && !std::exchange(recovered_, true); }

bool FaultyDisk::spoils(std::string_view call, Fault how) {
  if (how != fault_ || recovered_ || calls_until_fault_-- > 0 || faults_left_-- <= 0) return false;
  spoiled.emplace(call);
  return true;
}

}  // namespace multidrop::store
