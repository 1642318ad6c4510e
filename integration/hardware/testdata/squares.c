// Compiles and runs an OpenCL kernel, and prints the platform's version and the result.
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <stdio.h>
#include <stdlib.h>

static void check(cl_int status, const char *step) {
	if (status != CL_SUCCESS) {
		fprintf(stderr, "%s: error %d\n", step, status);
		exit(1);
	}
}

int main(void) {
	const char *source = "kernel void square(global int *out) { int i = get_global_id(0); out[i] = i * i; }";
	cl_platform_id platform;
	cl_device_id device;
	cl_uint platforms;
	cl_int status, squares[100], sum = 0;
	size_t count = 100;
	char version[500];

	check(clGetPlatformIDs(1, &platform, &platforms), "find a platform");
	check(clGetPlatformInfo(platform, CL_PLATFORM_VERSION, sizeof version, version, NULL), "ask its version");
	check(clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 1, &device, NULL), "find a device");
	cl_context context = clCreateContext(NULL, 1, &device, NULL, NULL, &status);
	check(status, "make a context");
	cl_command_queue queue = clCreateCommandQueue(context, device, 0, &status);
	check(status, "make a queue");
	cl_program program = clCreateProgramWithSource(context, 1, &source, NULL, NULL);
	check(clBuildProgram(program, 1, &device, "", NULL, NULL), "compile");
	cl_kernel kernel = clCreateKernel(program, "square", NULL);
	cl_mem out = clCreateBuffer(context, CL_MEM_WRITE_ONLY, sizeof squares, NULL, NULL);
	check(clSetKernelArg(kernel, 0, sizeof out, &out), "set the argument");
	check(clEnqueueNDRangeKernel(queue, kernel, 1, NULL, &count, NULL, 0, NULL, NULL), "run");
	check(clEnqueueReadBuffer(queue, out, CL_TRUE, 0, sizeof squares, squares, 0, NULL, NULL), "read");
	for (size_t i = 0; i < count; i++)
		sum += squares[i];
	fprintf(stderr, "%u platform: %s\n", platforms, version);
	printf("%d\n", sum);
}
