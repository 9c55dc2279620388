// Counts the allocations of a node's loop, when it is loaded with LD_PRELOAD. The counts are kept in
// the file that ALLOCATIONS names.
//
// A turn of the loop lasts from one wait for messages to the next. An allocation is the node's own if
// the program itself asks for it, and not r2r's wait, which copies each message that it takes.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>

static struct {
  uint64_t turns, allocating_turns, commands, commands_after_allocating, in_middleware;
}* counts;
static _Thread_local bool is_loop __attribute__((tls_model("initial-exec")));
static bool is_waiting, has_allocated;
static struct dl_find_object program;

__attribute__((constructor)) static void begin(void) {
  const int file = open(getenv("ALLOCATIONS"), O_RDWR | O_CLOEXEC);
  counts = mmap(NULL, sizeof *counts, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  _dl_find_object((void*)getauxval(AT_ENTRY), &program);
  is_loop = true;
}

static void count(void* caller) {
  if (!is_loop) return;
  if (is_waiting || caller < program.dlfo_map_start || caller >= program.dlfo_map_end) {
    counts->in_middleware++;
  } else if (!has_allocated) {
    has_allocated = true;
    counts->allocating_turns++;
  }
}

void* __libc_malloc(size_t);
void* __libc_calloc(size_t, size_t);
void* __libc_realloc(void*, size_t);

void* malloc(size_t size) {
  count(__builtin_return_address(0));
  return __libc_malloc(size);
}

void* calloc(size_t items, size_t size) {
  count(__builtin_return_address(0));
  return __libc_calloc(items, size);
}

void* realloc(void* memory, size_t size) {
  count(__builtin_return_address(0));
  return __libc_realloc(memory, size);
}

// rcl's own function, which one of these stands in front of.
#define ORIGINAL(name)                       \
  static __typeof__(name)* original;         \
  if (!original) original = dlsym(RTLD_NEXT, #name)

int rcl_wait(void* wait_set, int64_t timeout) {
  ORIGINAL(rcl_wait);
  if (is_loop) {
    counts->turns++;
    is_waiting = true;
    has_allocated = false;
  }
  return original(wait_set, timeout);
}

int rcl_wait_set_fini(void* wait_set) {
  ORIGINAL(rcl_wait_set_fini);
  if (is_loop) is_waiting = false;
  return original(wait_set);
}

const char* rcl_publisher_get_topic_name(const void*);

int rcl_publish_serialized_message(const void* publisher, const void* message, void* allocation) {
  ORIGINAL(rcl_publish_serialized_message);
  if (is_loop && strstr(rcl_publisher_get_topic_name(publisher), "/commands")) {
    counts->commands++;
    counts->commands_after_allocating += has_allocated;
  }
  return original(publisher, message, allocation);
}
