/**
 * Runs a Java function as the simulator of a manypeaks session.
 *
 * <p>Connect a {@link io.manypeaks.Client}, create or join a {@link io.manypeaks.Session}, and run
 * it. Both are safe to use from several threads.
 */
package io.manypeaks;
