/* The operators of benches/src/bin/elements.rs in libCEED, with stored geometry, on a box of about as many
 * cells. Prints the degree, the operator, the backend, and millions of unknowns a second. */

#include <ceed.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) {
    struct timespec time;
    timespec_get(&time, TIME_UTC);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* From the nodes of a box of n cells each way to those of each cell. */
static CeedElemRestriction gather(Ceed ceed, int n, int degree, int components) {
    int each = degree + 1, side = n * degree + 1, size = each * each * each, nodes = side * side * side;
    CeedInt *offsets = malloc(sizeof(CeedInt) * n * n * n * size);
    for (int cell = 0; cell < n * n * n; cell++) {
        for (int i = 0; i < size; i++) {
            int x = cell % n * degree + i % each, y = cell / n % n * degree + i / each % each;
            offsets[cell * size + i] = x + side * (y + side * (cell / (n * n) * degree + i / (each * each)));
        }
    }
    CeedElemRestriction restriction;
    CeedElemRestrictionCreate(ceed, n * n * n, size, components, nodes, components * nodes, CEED_MEM_HOST,
                              CEED_OWN_POINTER, offsets, &restriction);
    return restriction;
}

/* The first so many coordinates of the nodes, in a unit cube. */
static CeedVector coordinates(Ceed ceed, int n, int degree, int components) {
    int side = n * degree + 1, nodes = side * side * side;
    CeedScalar lobatto[4], *values;
    CeedVector vector;
    CeedLobattoQuadrature(degree + 1, lobatto, NULL);
    CeedVectorCreate(ceed, components * nodes, &vector);
    CeedVectorGetArrayWrite(vector, CEED_MEM_HOST, &values);
    for (int axis = 0, step = 1; axis < components; axis++, step *= side) {
        for (int node = 0; node < nodes; node++) {
            int i = node / step % side;
            values[axis * nodes + node] = (i / degree + 0.5 + 0.5 * lobatto[i % degree]) / n;
        }
    }
    CeedVectorRestoreArray(vector, &values);
    return vector;
}

static CeedOperator operator(Ceed ceed, int n, int degree, int is_mass) {
    int points = degree + 2, data = is_mass ? 1 : 6, cells = n * n * n, each = points * points * points;
    CeedElemRestriction of_map = gather(ceed, n, 1, 3), of_field = gather(ceed, n, degree, 1), of_data;
    CeedBasis map, field;
    CeedVector stored;
    CeedQFunction store, use;
    CeedOperator build, apply;
    CeedElemRestrictionCreateStrided(ceed, cells, each, data, cells * each * data, CEED_STRIDES_BACKEND, &of_data);
    CeedBasisCreateTensorH1Lagrange(ceed, 3, 3, 2, points, CEED_GAUSS, &map);
    CeedBasisCreateTensorH1Lagrange(ceed, 3, 1, degree + 1, points, CEED_GAUSS, &field);
    CeedVectorCreate(ceed, cells * each * data, &stored);

    CeedQFunctionCreateInteriorByName(ceed, is_mass ? "Mass3DBuild" : "Poisson3DBuild", &store);
    CeedOperatorCreate(ceed, store, CEED_QFUNCTION_NONE, CEED_QFUNCTION_NONE, &build);
    CeedOperatorSetField(build, "dx", of_map, map, CEED_VECTOR_ACTIVE);
    CeedOperatorSetField(build, "weights", CEED_ELEMRESTRICTION_NONE, map, CEED_VECTOR_NONE);
    CeedOperatorSetField(build, "qdata", of_data, CEED_BASIS_NONE, CEED_VECTOR_ACTIVE);
    CeedOperatorApply(build, coordinates(ceed, n, 1, 3), stored, CEED_REQUEST_IMMEDIATE);
    CeedOperatorDestroy(&build);

    CeedQFunctionCreateInteriorByName(ceed, is_mass ? "MassApply" : "Poisson3DApply", &use);
    CeedOperatorCreate(ceed, use, CEED_QFUNCTION_NONE, CEED_QFUNCTION_NONE, &apply);
    CeedOperatorSetField(apply, is_mass ? "u" : "du", of_field, field, CEED_VECTOR_ACTIVE);
    CeedOperatorSetField(apply, "qdata", of_data, CEED_BASIS_NONE, stored);
    CeedOperatorSetField(apply, is_mass ? "v" : "dv", of_field, field, CEED_VECTOR_ACTIVE);
    return apply;
}

/* Times one operator, and checks it on p = x. The process ends soon after, so nothing is freed. */
int main(int count, char **words) {
    int degree = count == 4 ? atoi(words[1]) : 0;
    if (degree < 1 || degree > 3) {
        fputs("usage: operators DEGREE mass|laplacian BACKEND\n", stderr);
        return 2;
    }
    int n = (int[]){83, 42, 28}[degree - 1], is_mass = words[2][0] == 'm';
    Ceed ceed;
    CeedSize size;
    CeedVector y;
    CeedInit(words[3], &ceed);
    CeedOperator apply = operator(ceed, n, degree, is_mass);
    CeedVector p = coordinates(ceed, n, degree, 1);
    CeedVectorGetLength(p, &size);
    CeedVectorCreate(ceed, size, &y);
    double best = INFINITY, product = 0.0;
    for (int repeat = 0; repeat < 9; repeat++) {
        double start = now();
        CeedOperatorApply(apply, p, y, CEED_REQUEST_IMMEDIATE);
        best = fmin(best, now() - start);
    }
    const CeedScalar *left, *right;
    CeedVectorGetArrayRead(p, CEED_MEM_HOST, &left);
    CeedVectorGetArrayRead(y, CEED_MEM_HOST, &right);
    for (CeedSize i = 0; i < size; i++) product += left[i] * right[i];
    if (!(fabs(product * (is_mass ? 3.0 : 1.0) - 1.0) < 1e-6)) {
        fprintf(stderr, "the %s operator gives %g\n", words[2], product);
        return 1;
    }
    printf("%d %s %s %.1f\n", degree, words[2], words[3], 1e-6 * (double)size / best);
    return 0;
}
