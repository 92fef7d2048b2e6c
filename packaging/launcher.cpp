// The tarball's bin/strew. It is linked statically, finds the folder that it lies in, and becomes the real program
// under the loader and the libraries that lie there too. It needs no shell, no /proc and nothing of the host's C
// library.

#include <sys/auxv.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

namespace {

/// The carried OpenSSL looks for authorities where Debian keeps them. Other systems keep them elsewhere.
void find_authorities() {
  if (std::getenv("SSL_CERT_FILE") != nullptr || ::access("/usr/lib/ssl/cert.pem", R_OK) == 0) return;
  for (const char* bundle : {"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt",
                             "/etc/ssl/ca-bundle.pem", "/etc/ssl/cert.pem"}) {
    if (::access(bundle, R_OK) != 0) continue;
    ::setenv("SSL_CERT_FILE", bundle, 0);
    return;
  }
}

int cannot_run(const char* path) {
  (void)std::fprintf(
      stderr,
      "strew: cannot run %s: %s; keep the unpacked folder whole, and link to its bin/strew instead of copying that\n",
      path, std::strerror(errno));
  return 1;
}

}  // namespace

int main(int count, char** words) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel passes the path as a number
  const auto* started = reinterpret_cast<const char*>(::getauxval(AT_EXECFN));
  const std::unique_ptr<char, decltype(&std::free)> self(::realpath(started, nullptr), std::free);
  if (!self) return cannot_run(started);
  std::string root = self.get();
  for (int step = 0; step < 2 && !root.empty(); ++step) root.erase(root.rfind('/'));

  // The process is named after the loader's file. $ORIGIN, unlike the path itself, may have a colon in it.
  const auto loader = root + "/libexec/strew";
  const auto program = root + "/lib/strew";
  std::vector<const char*> command{loader.c_str(), "--inhibit-cache", "--library-path",
                                   "$ORIGIN",      "--argv0",         count > 0 ? words[0] : "strew",
                                   program.c_str()};
  if (count > 0) command.insert(command.end(), words + 1, words + count);
  command.push_back(nullptr);
  find_authorities();
  ::execv(loader.c_str(), const_cast<char* const*>(command.data()));
  return cannot_run(loader.c_str());
}
