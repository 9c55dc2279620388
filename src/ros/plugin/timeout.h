// The C interface of the Rust library beside this file, which has all of the controller's logic.
//
// A loop calls `reset` and `update`, which neither allocate nor wait. Other threads call the rest.
// No call unwinds. Those that can refuse return why, as a constant text, or else null.

#pragma once

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct MasGpTimeout MasGpTimeout;

// Null for no joints, or too many. Below, `positions` and `torques` have one entry for each.
MasGpTimeout* mas_gp_timeout_new(size_t joints);
void mas_gp_timeout_free(MasGpTimeout* timeout);

// Takes the arm's model, its limits and the hold's settings, as a guard publishes them.
const char* mas_gp_timeout_set_arm(const MasGpTimeout* timeout, const double* numbers, size_t count);

// Takes a command. After one that `releases` the arm, the torque stays zero until the next.
const char* mas_gp_timeout_command(const MasGpTimeout* timeout, const double* values, size_t count,
                                   bool releases);

// True if the arm has been without commands since the last call. It then gives the torque that
// carries the arm. An inactive controller that has its arm gives zeros.
bool mas_gp_timeout_report(const MasGpTimeout* timeout, double* torques);

// Forgets the commands and the hold, when the controller is activated or deactivated.
void mas_gp_timeout_reset(const MasGpTimeout* timeout, bool is_active);

// One cycle, `dt` s after the last. False if it has to hold the arm and cannot.
bool mas_gp_timeout_update(const MasGpTimeout* timeout, const double* positions, double dt,
                           double* torques);

#ifdef __cplusplus
}
#endif
