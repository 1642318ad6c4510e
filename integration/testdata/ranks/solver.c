// A job whose ranks depend on each other in each way that reprise has to keep: by messages, by
// shared memory and by files. The variable FAIL makes the last rank fail.
#include <mpi.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int rank, size;

static FILE *open_numbered(const char *format, int number, const char *mode) {
	char name[4096];
	snprintf(name, sizeof name, format, number);
	FILE *f = fopen(name, mode);
	if (!f) {
		perror(name);
		exit(1);
	}
	return f;
}

static int load(const char *format, int number) {
	int value;
	FILE *f = open_numbered(format, number, "r");
	if (fscanf(f, "%d", &value) != 1)
		exit(1);
	fclose(f);
	return value;
}

static void save(const char *format, int number, const char *mode, int value) {
	FILE *f = open_numbered(format, number, mode);
	fprintf(f, "%d\n", value);
	fclose(f);
}

// Adds up what the ranks of this node have put in their shared memory.
static int sum_on_node(int value) {
	MPI_Comm node;
	MPI_Win window;
	MPI_Aint bytes;
	int *cells, count, unit, sum = 0;
	MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &node);
	MPI_Comm_size(node, &count);
	MPI_Win_allocate_shared(sizeof value, sizeof value, MPI_INFO_NULL, node, &cells, &window);
	*cells = value;
	MPI_Barrier(node);
	MPI_Win_shared_query(window, 0, &bytes, &unit, &cells);
	for (int i = 0; i < count; i++)
		sum += cells[i];
	MPI_Win_free(&window);
	return sum;
}

static void fail_if_asked(void) {
	const char *how = getenv("FAIL");
	if (!how || rank != size - 1)
		return;
	if (!strcmp(how, "crash"))
		raise(SIGSEGV);
	if (!strcmp(how, "abort"))
		MPI_Abort(MPI_COMM_WORLD, 7);
	if (!strcmp(how, "recorder"))
		kill(getppid(), SIGKILL);
	exit(5);
}

// Over TCP, MPICH 4.0 hangs in MPI_Finalize if one rank still awaits a receipt from another that has finished.
// That cannot happen once each has sent to each, and all have stopped listening.
static void settle(void) {
	int token = 0;
	for (int i = 1; i < size; i++)
		MPI_Sendrecv_replace(&token, 1, MPI_INT, (rank + i) % size, 0, (rank + size - i) % size, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
	sleep(1);
}

int main(int argc, char **argv) {
	MPI_Init(&argc, &argv);
	MPI_Comm_rank(MPI_COMM_WORLD, &rank);
	MPI_Comm_size(MPI_COMM_WORLD, &size);
	int total, value = load("in.%d", rank) * load("factor", 0), step = load("step", 0);
	save("part.%d", rank, "w", value);
	fail_if_asked();
	MPI_Barrier(MPI_COMM_WORLD);

	// The last rank changes an input that all have read, and all read it again.
	if (rank == size - 1)
		save("step", 0, "w", step + 1);
	for (int turn = 0; turn < size; turn++) {
		if (turn == rank)
			save("log", 0, "a", rank);
		MPI_Barrier(MPI_COMM_WORLD);
	}
	int results[] = {load("part.%d", (rank + 1) % size), load("step", 0), sum_on_node(value)};

	MPI_File file;
	MPI_File_open(MPI_COMM_WORLD, "field", MPI_MODE_CREATE | MPI_MODE_WRONLY, MPI_INFO_NULL, &file);
	MPI_File_write_at_all(file, rank * sizeof results, results, 3, MPI_INT, MPI_STATUS_IGNORE);
	MPI_File_close(&file);

	if (argc > 1) // a file on the node's own disk
		save(argv[1], rank, "w", value);
	MPI_Reduce(&value, &total, 1, MPI_INT, MPI_SUM, 0, MPI_COMM_WORLD);
	if (rank == 0)
		printf("total %d, next %d, step %d, on this node %d\n", total, results[0], results[1], results[2]);
	if (getenv("SLURM_JOB_ID") && getenv("PMI_FD"))
		settle();
	return MPI_Finalize();
}
