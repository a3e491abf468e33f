package manypeaks

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"google.golang.org/grpc/codes"

	pb "manypeaks/manypeakspb"
)

const (
	waitSeconds     = 20
	maxRenewSeconds = 20
	handBackTime    = 2 * time.Second
)

// Session is one optimization: the very one that was joined, not a later one of its name.
type Session struct {
	client *Client
	name   string
	uid    string
}

// Trial is one point to simulate.
type Trial struct {
	Params
	ID int64
	// Outputs takes other numbers to store with the value. Each constraint needs its output.
	Outputs map[string]float64
}

// Simulator returns a trial's value. An error, NaN or an infinity fails the trial.
type Simulator func(ctx context.Context, trial *Trial) (float64, error)

// FitSimulator returns a trial's residuals, as many each time. An error, or NaN or an infinity
// among them, fails the trial.
type FitSimulator func(ctx context.Context, trial *Trial) ([]float64, error)

// filler simulates a trial, and puts its value or its residuals in the result.
type filler func(ctx context.Context, trial *Trial, result *pb.Result) error

// Optimum is the best point of one distinct basin.
type Optimum struct {
	*pb.Optimum
	Params Params
}

// Run simulates one trial at a time until the session is finished. Call it from several goroutines
// to simulate several at once.
//
// If ctx ends or simulate panics, a trial that has no value yet is handed back.
func (s *Session) Run(ctx context.Context, simulate Simulator) error {
	return s.run(ctx, func(ctx context.Context, trial *Trial, result *pb.Result) error {
		value, err := simulate(ctx, trial)
		result.Outcome = &pb.Result_Value{Value: value}
		if err != nil {
			return err
		}
		return checkFinite("the value", value)
	})
}

// Fit is Run for a session whose goal is to fit.
func (s *Session) Fit(ctx context.Context, simulate FitSimulator) error {
	return s.run(ctx, func(ctx context.Context, trial *Trial, result *pb.Result) (err error) {
		if result.Residuals, err = simulate(ctx, trial); err != nil {
			return err
		}
		return checkFinite("a residual", result.Residuals...)
	})
}

func (s *Session) run(ctx context.Context, simulate filler) error {
	var next *pb.AskResponse
	var failures int
	var err error
	for err == nil && !next.GetFinished() {
		if len(next.GetTrials()) == 0 {
			next, err = s.client.Service.Ask(ctx, s.newAsk(waitSeconds))
		} else {
			next, err = s.runTrial(ctx, next.Trials[0], next.LeaseSeconds, simulate, &failures)
		}
	}
	return err
}

// Optima returns one entry a basin, best first.
func (s *Session) Optima(ctx context.Context) ([]Optimum, error) {
	var optima []Optimum
	seen := map[int64]bool{} // the list can shift between pages
	request := &pb.ListOptimaRequest{Session: s.name}
	for {
		page, err := s.client.Service.ListOptima(ctx, request)
		if err != nil {
			return nil, err
		}
		for _, optimum := range page.Optima {
			if !seen[optimum.TrialId] {
				seen[optimum.TrialId] = true
				optima = append(optima, Optimum{optimum, paramsOf(optimum.Params)})
			}
		}
		if request.PageToken = page.NextPageToken; request.PageToken == "" {
			return optima, nil
		}
	}
}

// runTrial simulates and tells one trial, and returns the next, which comes back with the tell.
func (s *Session) runTrial(ctx context.Context, held *pb.Trial, lease float64, simulate filler, failures *int) (*pb.AskResponse, error) {
	service, lasting := s.client.Service, context.WithoutCancel(ctx)
	renewing, stopRenewing := context.WithCancel(lasting)
	defer stopRenewing()
	if lease > 0 {
		go s.renew(renewing, held, lease)
	}
	told := false
	defer func() {
		if !told { // if this fails too, the lease runs out instead
			holds := []*pb.Hold{{Id: held.Id, Attempt: held.Attempt, Ticket: held.Ticket}}
			service.Release(lasting, &pb.ReleaseRequest{Session: s.name, Trials: holds}, within{limit: handBackTime})
		}
	}()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}

	result := evaluate(ctx, held, simulate)
	if result.GetFailure() == "" {
		*failures = 0
	} else if ctx.Err() != nil {
		return nil, ctx.Err() // the run was cut short, which says nothing of the point
	} else {
		*failures++
		slog.Warn("manypeaks: a trial failed", "trial", held.Id, "failure", result.GetFailure())
	}
	request := &pb.TellRequest{Session: s.name, Results: []*pb.Result{result}}
	givingUp := *failures == s.client.failureLimit
	if !givingUp {
		request.Ask = s.newAsk(0)
	}
	response, err := service.Tell(ctx, request)
	if refusal, ok := errors.AsType[*Error](err); ok && refusal.Code == codes.Aborted {
		slog.Warn("manypeaks: " + refusal.Message) // this trial is gone, but the next may not be
	} else if err != nil {
		if ctx.Err() != nil { // the result is worth a last try
			request.Ask = nil
			service.Tell(lasting, request, within{limit: handBackTime})
		}
		return nil, err
	}
	told = true
	if givingUp {
		return nil, errorf(codes.Aborted,
			"%d trials in a row failed, the last with: %s. Mend the simulator; `manypeaks retry` reopens them.",
			*failures, result.GetFailure())
	}
	return response.GetAsk(), nil
}

func (s *Session) newAsk(wait float64) *pb.AskRequest {
	return &pb.AskRequest{Session: s.name, SessionUid: s.uid, RequestId: rand.Text(), WaitSeconds: wait, Worker: s.client.worker}
}

func (s *Session) renew(ctx context.Context, held *pb.Trial, lease float64) {
	request := &pb.RenewRequest{Session: s.name, Ids: []int64{held.Id}, Tickets: []string{held.Ticket}}
	interval := time.Duration(min(lease/3, maxRenewSeconds) * float64(time.Second))
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
			// An error is passed over: the next renewal may get through, and a restart renews every lease.
			s.client.Service.Renew(ctx, request, within{limit: interval})
		}
	}
}

func evaluate(ctx context.Context, held *pb.Trial, simulate filler) *pb.Result {
	trial := &Trial{Params: paramsOf(held.Params), ID: held.Id, Outputs: map[string]float64{}}
	result := &pb.Result{Id: held.Id, Attempt: held.Attempt, Ticket: held.Ticket}
	if err := simulate(ctx, trial, result); err != nil {
		// The protocol takes only UTF-8, and the server keeps 4,000 characters.
		message := strings.ToValidUTF8(fmt.Sprintf("%.4000s", err.Error()), "?")
		result.Outcome, result.Residuals = &pb.Result_Failure{Failure: cmp.Or(message, "failed")}, nil
	} else {
		result.Outputs = trial.Outputs
	}
	return result
}

func checkFinite(what string, numbers ...float64) error {
	for _, number := range numbers {
		if math.IsNaN(number) || math.IsInf(number, 0) {
			return fmt.Errorf("%s was %v", what, number)
		}
	}
	return nil
}
