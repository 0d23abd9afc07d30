/* The processor time and the resident memory of this process, for programs in C or C++ on Linux. */
#pragma once

#include <malloc.h>
#include <stdio.h>
#include <time.h>

/* Unlike wall time, it leaves out the time in which other programs had the core. It is the calling
 * thread's, since under a limit on processor time the process's clock moves in steps of a tick. */
static inline double processor_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The most that has been resident since the process began, or since restart_peak_bytes. */
static inline double peak_bytes(void) {
  double kibibytes = 0;
  char line[256];
  FILE* status = fopen("/proc/self/status", "r");
  if (!status) return 0;
  while (fgets(line, sizeof line, status) && sscanf(line, "VmHWM: %lf", &kibibytes) != 1) {
  }
  fclose(status);
  return 1024 * kibibytes;
}

/* Lowers the peak to what is in use now, and returns that. Freed memory goes back to the system
 * first, since later allocations could otherwise reuse it without raising the peak. */
static inline double restart_peak_bytes(void) {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  FILE* control = fopen("/proc/self/clear_refs", "w");
  if (control) {
    fputs("5", control); /* The code that resets the peak; see proc(5). */
    fclose(control);
  }
  return peak_bytes();
}
