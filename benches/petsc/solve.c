/* Solves the system in the file -system, whose first -fluxes rows are one split and the rest
 * another. Prints the iterations, the true residual, and the seconds of set-up and of the solve. */

#include <petscksp.h>

static PetscErrorCode load(Mat *a, Vec *b) {
    char path[PETSC_MAX_PATH_LEN] = "";
    PetscViewer file;
    PetscCall(PetscOptionsGetString(NULL, NULL, "-system", path, sizeof path, NULL));
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_SELF, path, FILE_MODE_READ, &file));
    PetscCall(MatCreate(PETSC_COMM_SELF, a));
    PetscCall(MatLoad(*a, file));
    PetscCall(VecCreate(PETSC_COMM_SELF, b));
    PetscCall(VecLoad(*b, file));
    return PetscViewerDestroy(&file);
}

static PetscErrorCode split(KSP ksp, const char *name, PetscInt first, PetscInt end) {
    PC pc;
    IS rows;
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(ISCreateStride(PETSC_COMM_SELF, end - first, first, 1, &rows));
    PetscCall(PCFieldSplitSetIS(pc, name, rows));
    return ISDestroy(&rows);
}

int main(int argc, char **argv) {
    Mat a;
    Vec b, x, r;
    KSP ksp;
    PetscInt size, fluxes = 0, iterations;
    PetscReal left, whole;
    double seconds[3];

    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(load(&a, &b));
    PetscCall(VecGetSize(b, &size));
    PetscCall(MatCreateVecs(a, &x, &r));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-fluxes", &fluxes, NULL));
    PetscCall(KSPCreate(PETSC_COMM_SELF, &ksp));
    PetscCall(KSPSetOperators(ksp, a, a));
    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(split(ksp, "flux", 0, fluxes));
    PetscCall(split(ksp, "pressure", fluxes, size));

    /* The splits are set up when they are first used, so the first solve holds all the set-up. */
    for (int solve = 0; solve < 3; solve++) {
        double start = MPI_Wtime();
        PetscCall(KSPSolve(ksp, b, x));
        seconds[solve] = MPI_Wtime() - start;
    }
    double best = PetscMin(seconds[1], seconds[2]);

    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(MatResidual(a, b, x, r));
    PetscCall(VecNorm(r, NORM_2, &left));
    PetscCall(VecNorm(b, NORM_2, &whole));
    printf("result %d %e %f %f\n", (int)iterations, (double)(left / whole), seconds[0] - best, best);
    return PetscFinalize();
}
